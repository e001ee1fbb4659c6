//go:build unix

package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

const tokenLifetime = 24 * time.Hour

// newGate builds the same chain as a real deployment. Only the addresses differ.
func newGate(services *fakes, mlflowURL string, mode isolation.Mode) (http.Handler, error) {
	logger := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	cluster, err := ssar.New(ssar.Config{Kubeconfig: services.kubernetes.Kubeconfig})
	if err != nil {
		return nil, err
	}
	sessions, err := session.New(session.Config{
		Descope:         session.Descope{ProjectID: services.descope.ProjectID(), BaseURL: services.descopeServer.URL},
		Kubernetes:      cluster,
		CookieKeys:      []string{rand.Text() + rand.Text()},
		InsecureCookies: true, // The demo has no certificate.
		Logger:          logger,
	})
	if err != nil {
		return nil, err
	}
	picker, integrity := services.descope.LoginElement(services.descopeServer.URL)
	login, err := loginui.New(loginui.Config{
		Sessions:           sessions,
		ComponentURL:       picker,
		ComponentIntegrity: integrity,
		Logger:             logger,
	})
	if err != nil {
		return nil, err
	}
	gate, err := middleware.New(middleware.Config{
		Authenticator: sessions,
		Authorizer:    cluster,
		Directory:     cluster,
		Login:         login,
		Logger:        logger,
		// Anyone can be any account here. A real gate allows webhooks only as docs/security.md says.
		Isolation: isolation.Config{Mode: mode, AllowWebhooks: mode == isolation.Workspaces},
	})
	if err != nil {
		return nil, err
	}
	proxy, err := middleware.NewProxy(mlflowURL)
	if err != nil {
		return nil, err
	}
	return gate.Wrap(proxy), nil
}

// suitableMode asks an MLflow whether it runs with workspaces.
func suitableMode(ctx context.Context, mlflowURL string) (isolation.Mode, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	url := strings.TrimSuffix(mlflowURL, "/") + "/api/3.0/mlflow/server-info"
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil || req.URL.Host == "" {
		return "", fmt.Errorf("-mlflow: %q is not a URL such as http://127.0.0.1:5000", mlflowURL)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return "", fmt.Errorf("MLflow does not answer: %w", err)
	}
	defer resp.Body.Close()
	if resp.StatusCode == http.StatusNotFound {
		return isolation.Tags, nil // It is older than workspaces.
	}
	var server struct {
		Workspaces bool `json:"workspaces_enabled"`
	}
	if resp.StatusCode != http.StatusOK || json.NewDecoder(resp.Body).Decode(&server) != nil {
		return "", fmt.Errorf("%s does not answer as MLflow does (%s)", url, resp.Status)
	}
	if server.Workspaces {
		return isolation.Workspaces, nil
	}
	return isolation.Tags, nil
}

// fakes take the place of Descope and of a cluster.
type fakes struct {
	descope       *mlgatetest.Descope
	descopeServer *httptest.Server
	kubernetes    *mlgatetest.APIServer
}

func startFakes() (*fakes, error) {
	kubernetes, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: rbac()})
	if err != nil {
		return nil, err
	}
	descope := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: users()})
	return &fakes{descope: descope, descopeServer: httptest.NewServer(descope), kubernetes: kubernetes}, nil
}

// tokens returns a bearer token for each account.
func (s *fakes) tokens() map[string]string {
	tokens := map[string]string{
		demoaccounts.APipeline: s.kubernetes.ServiceAccountToken(demoaccounts.TeamA, demoaccounts.APipeline),
	}
	for _, user := range users() {
		tokens[user.ID] = s.descope.SessionToken(user.ID, tokenLifetime)
	}
	return tokens
}

func (s *fakes) close() {
	s.descopeServer.Close()
	s.kubernetes.Close()
}
