package mlgatetest

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"sync/atomic"
)

// APIServerConfig holds the settings of an [APIServer].
type APIServerConfig struct {
	// RBAC is the YAML of the cluster's Namespaces, roles and bindings, as package rbacfile reads it.
	RBAC []byte
	// Wrap, if set, is put around the server's handler, to watch it or make it slow or faulty.
	Wrap func(http.Handler) http.Handler
}

// APIServer stands in for as much of a Kubernetes API server as package ssar uses: the
// three kinds of review, reading namespaces, and listing roles and bindings. It is safe for
// concurrent use.
//
//	api, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: yaml})
//	defer api.Close()
//	cluster, err := ssar.New(ssar.Config{Kubeconfig: api.Kubeconfig})
//	token := api.ServiceAccountToken("team-a", "pipeline")
type APIServer struct {
	// URL is the server's HTTPS address, on loopback.
	URL string
	// Kubeconfig is the path of a temporary file that names the server and the gate's account.
	// Only that account may review others and read namespaces and RBAC, whatever the RBAC says.
	Kubeconfig string

	server    *httptest.Server
	gateToken string
	rules     atomic.Pointer[clusterState]
	reviews   atomic.Int64

	mu    sync.RWMutex
	users map[string]kubernetesUser // By token.
}

type kubernetesUser struct {
	Username string   `json:"username"`
	Groups   []string `json:"groups"`
}

// StartAPIServer starts a fake. The caller must close it.
func StartAPIServer(config APIServerConfig) (*APIServer, error) {
	a := &APIServer{users: map[string]kubernetesUser{}}
	if err := a.SetRBAC(config.RBAC); err != nil {
		return nil, err
	}
	a.gateToken = a.ServiceAccountToken("mlgate", "mlgate")

	handler := a.routes()
	if config.Wrap != nil {
		handler = config.Wrap(handler)
	}
	a.server = httptest.NewUnstartedServer(handler)
	a.server.EnableHTTP2 = true
	a.server.StartTLS()
	a.URL = a.server.URL
	if err := a.writeKubeconfig(); err != nil {
		a.Close()
		return nil, fmt.Errorf("mlgatetest: writing a kubeconfig: %w", err)
	}
	return a, nil
}

// Close stops the server and removes its kubeconfig. It may be called more than once.
func (a *APIServer) Close() {
	a.server.CloseClientConnections()
	a.server.Close()
	_ = os.Remove(a.Kubeconfig) // It is of no use to anyone now.
}

// SetRBAC replaces all of [APIServerConfig.RBAC]. After an error the old rules stay.
func (a *APIServer) SetRBAC(yaml []byte) error {
	rules, err := parseClusterState(yaml)
	if err != nil {
		return err
	}
	a.rules.Store(rules)
	return nil
}

// ServiceAccountToken returns a new token for a service account, which need not be defined.
// It has the shape of a real one, a JWT, and lasts until it is revoked.
func (a *APIServer) ServiceAccountToken(namespace, name string) string {
	username := "system:serviceaccount:" + namespace + ":" + name
	const issuer = "https://kubernetes.default.svc.cluster.local"
	claims, _ := json.Marshal(map[string]any{"iss": issuer, "aud": []string{issuer}, "sub": username}) // Strings cannot fail.
	encode := base64.RawURLEncoding.EncodeToString
	token := encode([]byte(`{"alg":"RS256","kid":"fake"}`)) + "." + encode(claims) + "." + encode([]byte(rand.Text()))
	return a.accept(token, username, "system:serviceaccounts", "system:serviceaccounts:"+namespace)
}

// UserToken returns a new opaque token for a user, who is in groups and in system:authenticated.
func (a *APIServer) UserToken(username string, groups ...string) string {
	return a.accept(rand.Text(), username, groups...)
}

// RevokeToken makes the server answer token with a 401.
func (a *APIServer) RevokeToken(token string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.users, token)
}

// Reviews returns how many access reviews, of either kind, the server has decided.
func (a *APIServer) Reviews() int { return int(a.reviews.Load()) }

func (a *APIServer) accept(token, username string, groups ...string) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.users[token] = kubernetesUser{username, slices.Concat(groups, []string{"system:authenticated"})}
	return token
}

func (a *APIServer) writeKubeconfig() error {
	file, err := os.CreateTemp("", "mlgatetest-kubeconfig-")
	if err != nil {
		return err
	}
	a.Kubeconfig = file.Name()
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: a.server.Certificate().Raw})
	_, err = fmt.Fprintf(file, `apiVersion: v1
kind: Config
clusters: [{name: fake, cluster: {server: %q, certificate-authority-data: %q}}]
users: [{name: mlgate, user: {token: %q}}]
contexts: [{name: fake, context: {cluster: fake, user: mlgate}}]
current-context: fake
`, a.URL, base64.StdEncoding.EncodeToString(certificate), a.gateToken)
	return errors.Join(err, file.Close())
}
