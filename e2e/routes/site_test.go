package routes

import (
	"fmt"
	"net/http"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

// A setup is one way to run MLflow.
type setup struct {
	name       string
	version    rig.MLflowVersion
	workspaces bool
	database   rig.Database
}

var setups = []setup{
	{"tags", rig.MLflow3, false, rig.SQLite},
	{"workspaces", rig.MLflow3, true, rig.SQLite},
}

// repeats reports whether the setup leaves out what another has shown, and what cannot depend on the
// database or the isolation mode: requests that never reach MLflow, and the second URL of each route.
func (s setup) repeats() bool { return s.database != rig.SQLite || s.workspaces && !rig.Slow }

// A site is a real MLflow behind the real gate, used by two teams.
type site struct {
	setup
	surface  *surface
	mlflow   *rig.MLflow
	gate     *rig.Gate
	provider *provider
	// ours acts, and theirs must not notice.
	ours, theirs *team
	tokens       map[string]string
	// oneTwin leaves out the second URL of each route.
	oneTwin bool

	mu    sync.Mutex
	calls []string
}

func startSite(t *testing.T, setup setup) *site {
	t.Helper()
	s := &site{
		setup: setup, surface: surfaceOf(t, setup.version), provider: startProvider(t),
		tokens: map[string]string{}, oneTwin: !rig.Slow,
	}
	testdata, err := filepath.Abs("testdata")
	require.NoError(t, err)
	s.mlflow = rig.StartMLflow(t, rig.MLflowConfig{
		Version: setup.version, Workspaces: setup.workspaces, Database: setup.database, S3: true,
		Env: []string{
			"PYTHONPATH=" + testdata, "PYTHONDONTWRITEBYTECODE=1",
			// The provider is on loopback, and MLflow must ask nobody else about models.
			"MLFLOW_WEBHOOK_ALLOWED_SCHEMES=http", "MLFLOW_WEBHOOK_ALLOW_PRIVATE_IPS=true",
			"MLFLOW_GATEWAY_API_BASE_ALLOWED_SCHEMES=http", "MLFLOW_GATEWAY_API_BASE_ALLOW_PRIVATE_IPS=true",
			"MLFLOW_MODEL_CATALOG_URI=", "OPENAI_API_KEY=unused",
			// MLflow's cache of webhooks is shared by all workspaces.
			"MLFLOW_WEBHOOK_CACHE_TTL=0",
		},
	})
	s.gate = rig.StartGate(t, s.mlflow, rig.GateConfig{
		RBAC: adminsOfDefault,
		Middleware: func(cfg *middleware.Config) {
			cfg.Isolation.AllowWebhooks = setup.workspaces
			cfg.Isolation.Locations = map[string][]string{rig.TeamA: {locationOf(rig.TeamA)}, rig.TeamB: {locationOf(rig.TeamB)}}
		},
		Upstream: func(proxy http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				s.mu.Lock()
				s.calls = append(s.calls, r.Method+" "+r.URL.RequestURI())
				s.mu.Unlock()
				proxy.ServeHTTP(w, r)
			})
		},
	})
	for _, account := range []string{rig.AEditor, rig.BEditor, rig.Viewer, rig.Outsider} {
		s.tokens[account] = s.gate.Token(account)
	}
	s.ours, s.theirs = newTeam(s, rig.TeamA, rig.AEditor), newTeam(s, rig.TeamB, rig.BEditor)
	return s
}

// locationOf returns where a namespace may keep files that do not pass through MLflow.
func locationOf(namespace string) string { return "s3://" + rig.BucketName + "/" + namespace }

// takeCalls returns what MLflow was sent since it was last called.
func (s *site) takeCalls() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	calls := s.calls
	s.calls = nil
	return calls
}

// state returns text that changes when a row of MLflow's database or a file does.
func (s *site) state(t *testing.T) string {
	t.Helper()
	revision, err := s.mlflow.DatabaseRevision(t.Context())
	require.NoError(t, err)
	files, err := s.mlflow.Bucket.Files()
	require.NoError(t, err)
	return fmt.Sprint(revision, s.mlflow.Bucket.Writes(), files)
}

// unchangedBy sends r, and fails the test if that changes anything.
func (s *site) unchangedBy(t *testing.T, r request) response {
	t.Helper()
	before := s.state(t)
	s.takeCalls()
	got := s.send(t, r)
	got.calls = s.takeCalls()
	if s.state(t) != before {
		t.Errorf("MLflow was changed by %v\nwhich got %v\nMLflow was sent %q", r, got, got.calls)
	}
	return got
}
