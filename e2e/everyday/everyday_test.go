package everyday_test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/everyday"
	"github.com/mlgate/mlgate/e2e/rig"
)

// calls counts by route.
type calls map[string]int

// addedCalls has the most that each task may call MLflow beyond the SDK's own calls, from a cold start.
var addedCalls = map[string]calls{
	"export_batch":   {"traces/batchGetInfos": 1},
	"resolve_alias":  {"registered-models/get": 1},
	"download_model": {"registered-models/get": 1, "logged-models/": 1},
	// One for each new trace, and one for each batch of spans. The SDK's threads decide how many those are.
	"traced_calls": {"traces//info": 60, "traces/batchGetInfos": 15},
}

// mostAdded adds the calls that fill a cache, once for each of its lifetimes that a task took.
func mostAdded(task everyday.Task, took time.Duration) calls {
	most := calls{
		"server-info": 1 + int(took/time.Minute), "workspaces/team-a": 1 + int(took/time.Minute),
		"experiments/get": 1 + int(took/(10*time.Second)),
	}
	maps.Copy(most, addedCalls[task.Name])
	if task.Name == "load_prompt" { // A prompt lists its experiments, of which the default must show as 0.
		most["experiments/search"] = most["experiments/get"]
		most["experiments/get"] *= 2
	}
	most["traces//info"] += 30 * int(took/(5*time.Second))
	most["traces/batchGetInfos"] += 10 * int(took/(5*time.Second))
	return most
}

var notOfTheRoute = regexp.MustCompile(`^/(ajax-)?api/\d\.0/mlflow/|(m-|tr-)?[0-9a-f]{32}`)

// A restarter serves one address with the newest of several gates, and counts the calls that it adds.
type restarter struct {
	mu    sync.Mutex
	gate  http.Handler
	token string
	added calls
}

func (s *restarter) count(n int, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.added[notOfTheRoute.ReplaceAllString(r.URL.Path, "")] += n
		s.mu.Unlock()
		next.ServeHTTP(w, r)
	})
}

func (s *restarter) restart(t *testing.T, mlflow *rig.MLflow) {
	var gate http.Handler
	g := rig.StartGate(t, mlflow, rig.GateConfig{
		Front:    func(h http.Handler) http.Handler { gate = s.count(-1, h); return h },
		Upstream: func(h http.Handler) http.Handler { return s.count(1, h) },
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gate, s.token, s.added = gate, g.Token(rig.AEditor), calls{}
}

func (s *restarter) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	gate := s.gate
	r.Header.Set("Authorization", "Bearer "+s.token) // Each gate has its own fake of Descope.
	s.mu.Unlock()
	gate.ServeHTTP(w, r)
}

func (s *restarter) addedSoFar() calls {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.added)
}

func TestCallsToMLflow(t *testing.T) {
	for _, cfg := range rig.Matrix(rig.MLflowConfig{}, rig.MLflowConfig{Workspaces: true}) {
		t.Run(cfg.String(), func(t *testing.T) {
			mlflow, front := rig.StartMLflow(t, cfg), &restarter{}
			front.restart(t, mlflow)
			server := httptest.NewServer(front)
			defer server.Close()
			client, err := everyday.Start(mlflow.Python, "test", "MLFLOW_TRACKING_URI="+server.URL, "MLFLOW_WORKSPACE="+rig.TeamA)
			require.NoError(t, err)
			defer client.Close()

			for _, task := range everyday.Tasks {
				front.restart(t, mlflow)
				took, err := client.Do(task)
				require.NoError(t, err)
				most := mostAdded(task, took)
				for route, added := range front.addedSoFar() {
					assert.LessOrEqual(t, added, most[route], "%s: %s", task.Name, route)
				}
			}
		})
	}
}
