package rig

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

// The demo's namespaces and accounts. In each namespace, the RoleBindings are named
// "editors" and "viewers".
const (
	TeamA = demoaccounts.TeamA
	TeamB = demoaccounts.TeamB

	AEditor   = demoaccounts.AEditor   // Every verb in TeamA, and a member of that team alone.
	BEditor   = demoaccounts.BEditor   // Likewise in TeamB.
	Viewer    = demoaccounts.Viewer    // Reads both.
	Outsider  = demoaccounts.Outsider  // May do nothing.
	APipeline = demoaccounts.APipeline // A service account of TeamA, with every verb there.
)

// GateConfig alters a gate. Every field is optional. Each function that takes a Config gets
// it filled in, just before it is used.
type GateConfig struct {
	// RBAC is YAML that is added to the demo's.
	RBAC string
	// Kube is a real API server to use, and to apply the RBAC to, instead of the fake.
	Kube *Kube

	Descope    func(*mlgatetest.DescopeConfig)
	Session    func(*session.Config)
	Login      func(*loginui.Config)
	Middleware func(*middleware.Config)

	// Front is put around the whole gate, as to mount it under a path.
	Front func(gate http.Handler) http.Handler
	// Upstream is put around the proxy, where it sees all that MLflow is sent.
	Upstream func(proxy http.Handler) http.Handler
	// Logger is the gate's. Nil logs warnings and errors.
	Logger *slog.Logger
}

// A Gate is the real chain, serving on loopback in front of an MLflow, with a fake for
// Descope and the demo's accounts. Its login page has the fake's account picker.
type Gate struct {
	// URL is its address, such as "http://127.0.0.1:41234".
	URL string
	// Descope is the fake, served at DescopeURL.
	Descope    *mlgatetest.Descope
	DescopeURL string
	// APIServer is the fake for Kubernetes. It is nil with [GateConfig.Kube].
	APIServer *mlgatetest.APIServer

	pipelineToken string
	servers       []*httptest.Server
}

// StartGate starts a gate in the isolation mode that suits mlflow, for the length of a test.
// It is cheap, and any number can share one MLflow.
func StartGate(t testing.TB, mlflow *MLflow, cfg GateConfig) *Gate {
	t.Helper()
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	}
	g, err := LaunchGate(t.Context(), mlflow, cfg)
	require.NoError(t, err)
	t.Cleanup(g.Close)
	return g
}

// LaunchGate starts a gate in the isolation mode that suits mlflow, of which it needs only
// URL and Workspaces. The context bounds only the start.
func LaunchGate(ctx context.Context, mlflow *MLflow, cfg GateConfig) (*Gate, error) {
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	}
	g := &Gate{Descope: mlgatetest.NewDescope(altered(cfg.Descope, mlgatetest.DescopeConfig{Users: demoaccounts.Users()}))}
	g.DescopeURL = g.serve(g.Descope)
	handler, err := g.handler(ctx, mlflow, cfg)
	if err != nil {
		g.Close()
		return nil, err
	}
	g.URL = g.serve(handler)
	return g, nil
}

// Token returns a bearer token that outlasts any test, for [APipeline] or a Descope user.
func (g *Gate) Token(account string) string {
	if account == APipeline {
		return g.pipelineToken
	}
	return g.Descope.SessionToken(account, 12*time.Hour)
}

// SDKEnv returns the three variables with which the stock 3.x SDK works as account in namespace.
func (g *Gate) SDKEnv(account, namespace string) []string {
	return []string{
		"MLFLOW_TRACKING_URI=" + g.URL,
		"MLFLOW_TRACKING_TOKEN=" + g.Token(account),
		"MLFLOW_WORKSPACE=" + namespace,
	}
}

// Close stops the gate and its fakes, but not MLflow.
func (g *Gate) Close() {
	for _, server := range g.servers {
		server.CloseClientConnections()
		server.Close()
	}
	if g.APIServer != nil {
		g.APIServer.Close()
	}
}

func (g *Gate) serve(handler http.Handler) (url string) {
	server := httptest.NewServer(handler)
	g.servers = append(g.servers, server)
	return server.URL
}

func (g *Gate) handler(ctx context.Context, mlflow *MLflow, cfg GateConfig) (http.Handler, error) {
	clusterConfig, err := g.prepareCluster(ctx, cfg)
	if err != nil {
		return nil, err
	}
	cluster, err := ssar.New(clusterConfig)
	if err != nil {
		return nil, err
	}
	sessions, err := session.New(altered(cfg.Session, session.Config{
		Descope:    session.Descope{ProjectID: g.Descope.ProjectID(), BaseURL: g.DescopeURL},
		Kubernetes: cluster, CookieKeys: []string{rand.Text() + rand.Text()}, InsecureCookies: true, Logger: cfg.Logger,
	}))
	if err != nil {
		return nil, err
	}
	picker, pickerIntegrity := g.Descope.LoginElement(g.DescopeURL)
	login, err := loginui.New(altered(cfg.Login, loginui.Config{
		Sessions: sessions, Logger: cfg.Logger,
		ComponentURL: picker, ComponentIntegrity: pickerIntegrity, ComponentCDN: g.DescopeURL,
	}))
	if err != nil {
		return nil, err
	}
	mode := isolation.Tags
	if mlflow.Workspaces {
		mode = isolation.Workspaces
	}
	gate, err := middleware.New(altered(cfg.Middleware, middleware.Config{
		Authenticator: sessions, Authorizer: cluster, Directory: cluster, Login: login,
		Isolation: isolation.Config{Mode: mode}, Logger: cfg.Logger,
	}))
	if err != nil {
		return nil, err
	}
	proxy, err := middleware.NewProxy(mlflow.URL)
	if err != nil {
		return nil, err
	}
	return wrapped(cfg.Front, gate.Wrap(wrapped(cfg.Upstream, proxy))), nil
}

func (g *Gate) prepareCluster(ctx context.Context, cfg GateConfig) (_ ssar.Config, err error) {
	rbac := demoaccounts.RBAC + "---\n" + cfg.RBAC
	if cfg.Kube != nil {
		if err := cfg.Kube.Apply(ctx, rbac); err != nil {
			return ssar.Config{}, err
		}
		g.pipelineToken, err = cfg.Kube.ServiceAccountToken(ctx, TeamA, APipeline)
		return cfg.Kube.GateConfig(), err
	}
	if g.APIServer, err = mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: []byte(rbac)}); err != nil {
		return ssar.Config{}, err
	}
	g.pipelineToken = g.APIServer.ServiceAccountToken(TeamA, APipeline)
	return ssar.Config{Kubeconfig: g.APIServer.Kubeconfig}, nil
}

func altered[Config any](alter func(*Config), config Config) Config {
	if alter != nil {
		alter(&config)
	}
	return config
}

func wrapped(wrap func(http.Handler) http.Handler, handler http.Handler) http.Handler {
	if wrap == nil {
		return handler
	}
	return wrap(handler)
}
