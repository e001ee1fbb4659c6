package faults_test

import (
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"encoding/pem"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	utilnet "k8s.io/apimachinery/pkg/util/net"
	"k8s.io/client-go/rest"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

// A service is something that the gate depends on.
type service string

const (
	descopeService service = "Descope"
	kubeService    service = "the API server"
	mlflowService  service = "MLflow"
)

type siteConfig struct {
	// impatientWith is the service that the gate soon gives up on.
	impatientWith service
	cacheLifetime time.Duration
	// beforeKube sees each request to the API server.
	beforeKube func(kube http.Handler) http.Handler
	rest       func(*rest.Config)
}

// A site is the whole chain with a link before each service: the real MLflow, the real API
// server, and the fake for Descope. When its test ends, it checks for leaks.
type site struct {
	url       string
	descope   *mlgatetest.Descope
	links     map[service]*link
	tokenFile string
}

func startSite(t *testing.T, cfg siteConfig) *site {
	t.Helper()
	mlflow, kube := tagsMLflow.Get(t), demoKube.Get(t)
	s := &site{
		descope:   mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: demoaccounts.Users()}),
		tokenFile: filepath.Join(t.TempDir(), "token"),
	}
	s.setOwnToken(t, accountToken(t, "mlgate", "mlgate"))

	// After a 401 the API server ends an HTTP/2 connection, and a proxy cannot repeat the
	// other requests on it.
	anonymous := kube.RESTConfig("")
	anonymous.NextProtos = []string{"http/1.1"}
	toKube, err := rest.TransportFor(anonymous)
	require.NoError(t, err)
	var kubeProxy http.Handler = proxyTo(t, kube.URL, toKube)
	if cfg.beforeKube != nil {
		kubeProxy = cfg.beforeKube(kubeProxy)
	}
	s.links = map[service]*link{
		descopeService: newLink(t, s.descope),
		kubeService:    newLink(t, kubeProxy),
		mlflowService:  newLink(t, proxyTo(t, mlflow.URL, unpooled)),
	}
	s.links[descopeService].Start()
	s.links[mlflowService].Start()
	s.links[kubeService].EnableHTTP2 = true
	s.links[kubeService].TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	s.links[kubeService].StartTLS()

	handler, closeIdle := s.assemble(t, cfg)
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	s.url = server.URL

	before := goleak.IgnoreCurrent()
	t.Cleanup(func() {
		// The links are still up, so nothing but the gate can have ended what it began.
		var leak error
		wait.Poll(func() bool {
			closeIdle()
			utilnet.CloseIdleConnectionsFor(toKube)
			leak = goleak.Find(before)
			return leak == nil || t.Failed()
		})
		assert.NoError(t, leak)
		for name, l := range s.links {
			assert.Zero(t, l.connections(), "connections to %s", name)
		}
	})
	return s
}

func (s *site) assemble(t *testing.T, cfg siteConfig) (handler http.Handler, closeIdle func()) {
	timeouts := map[service]time.Duration{cfg.impatientWith: time.Second}
	timeout := func(name service) time.Duration { return cmp.Or(timeouts[name], wait.Timeout) }

	restConfig := &rest.Config{Host: s.links[kubeService].URL, BearerTokenFile: s.tokenFile}
	restConfig.CAData = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.links[kubeService].Certificate().Raw})
	if cfg.rest != nil {
		cfg.rest(restConfig)
	}
	cluster, err := ssar.New(ssar.Config{REST: restConfig, Timeout: timeout(kubeService), CacheLifetime: cfg.cacheLifetime})
	require.NoError(t, err)

	toDescope := &http.Client{Transport: &http.Transport{}, Timeout: timeout(descopeService)}
	sessions, err := session.New(session.Config{
		Descope:    session.Descope{ProjectID: s.descope.ProjectID(), BaseURL: s.links[descopeService].URL},
		Kubernetes: cluster, HTTPClient: toDescope, CookieKeys: []string{rand.Text() + rand.Text()}, InsecureCookies: true,
	})
	require.NoError(t, err)
	login, err := loginui.New(loginui.Config{Sessions: sessions})
	require.NoError(t, err)
	gate, err := middleware.New(middleware.Config{
		Authenticator: sessions, Authorizer: cluster, Directory: cluster, Login: login,
		Isolation: isolation.Config{Timeout: timeout(mlflowService)},
		Logger:    slog.New(slog.NewTextHandler(t.Output(), nil)),
	})
	require.NoError(t, err)
	proxy, err := middleware.NewProxy(s.links[mlflowService].URL)
	require.NoError(t, err)

	return gate.Wrap(proxy), func() {
		cluster.Close()
		toDescope.CloseIdleConnections()
		(&http.Client{Transport: proxy.Transport}).CloseIdleConnections()
	}
}

// setOwnToken replaces the gate's token file at once, as the kubelet does.
func (s *site) setOwnToken(t *testing.T, token string) {
	require.NoError(t, os.WriteFile(s.tokenFile+".new", []byte(token), 0o600))
	require.NoError(t, os.Rename(s.tokenFile+".new", s.tokenFile))
}

func accountToken(t *testing.T, namespace, name string) string {
	token, err := demoKube.Get(t).ServiceAccountToken(t.Context(), namespace, name)
	require.NoError(t, err)
	return token
}

func (s *site) withToken(user, namespace string) caller {
	return bearer(s.url, namespace, s.descope.SessionToken(user, time.Hour))
}

// withNewKey has an access key that the gate must ask Descope about.
func (s *site) withNewKey(user, namespace string) caller {
	basic := base64.StdEncoding.EncodeToString([]byte("descope:" + s.descope.AccessKey(user)))
	return caller{name: "access key", url: s.url, namespace: namespace, authorization: "Basic " + basic}
}

// withExpiredCookies has a login that the gate must refresh.
func (s *site) withExpiredCookies(t *testing.T, user, namespace string) caller {
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	address, err := url.Parse(s.url)
	require.NoError(t, err)
	_, refresh := s.descope.SignIn(user)
	jar.SetCookies(address, []*http.Cookie{
		{Name: "DS", Value: s.descope.SessionToken(user, -time.Hour), Path: "/"},
		{Name: "DSR", Value: refresh, Path: "/"},
	})
	return caller{name: "cookies", url: s.url, namespace: namespace, jar: jar}
}

func (s *site) asPipeline(token string) caller {
	c := bearer(s.url, rig.TeamA, token)
	c.name = "service account"
	return c
}
