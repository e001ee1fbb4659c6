//go:build slow

package sdk_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestMLflow3ByWorkspaces(t *testing.T) {
	t.Parallel()
	s := startServer(t, rig.MLflowConfig{Workspaces: true})
	t.Run("behaves as a private server", s.testSameAsBare)
	t.Run("two teams use the same names", s.testTwoTeams)
	t.Run("OpenTelemetry spans arrive", s.testOpenTelemetry)
	t.Run("background traces land in their namespace", s.testBackgroundTraces)
	t.Run("the client package picks the namespace", s.testClientNamespace)
	t.Run("a run's user cannot be forged", s.testForgedUser)
}

func TestMLflow2(t *testing.T) {
	t.Parallel()
	s := startServer(t, rig.MLflowConfig{Version: rig.MLflow2})
	t.Run("behaves as a private server", s.testSameAsBare)
	t.Run("the client package picks the namespace", s.testClientNamespace)
	t.Run("the client package names the user with no gate", s.testClientWithoutGate)
	t.Run("a job outlives its tokens", s.testLongJobs)
	t.Run("a run's user cannot be forged", s.testForgedUser)
}

func TestMLflow3BeforeWorkspaces(t *testing.T) {
	t.Parallel()
	s := startServer(t, rig.MLflowConfig{Version: rig.MLflow3BeforeWorkspaces})
	t.Run("behaves as a private server", s.testSameAsBare)
	t.Run("the client package picks the namespace", s.testClientNamespace)
}

func TestOnVersionsBetween(t *testing.T) {
	t.Parallel()
	for _, config := range rig.VersionMatrix() {
		t.Run(config.String(), func(t *testing.T) {
			t.Parallel()
			s := startServer(t, config)
			t.Run("behaves as a private server", s.testSameAsBare)
			t.Run("a deleted logged model stays its team's", s.testDeletedLoggedModel)
		})
	}
}

// A server older than allow_deleted cannot say whose a deleted logged model is, yet it keeps
// the files and takes metrics for it.
func (s *server) testDeletedLoggedModel(t *testing.T) {
	owner := s.reader(t, rig.TeamA)
	var created struct {
		Model struct {
			Info struct {
				ID  string `json:"model_id"`
				URI string `json:"artifact_uri"`
			}
		}
	}
	owner.api(http.MethodPost, "logged-models", `{"experiment_id": "`+owner.createExperiment("deleted")+`", "name": "net"}`, &created)
	model := created.Model.Info
	file := "/api/2.0/mlflow-artifacts/artifacts" + strings.TrimPrefix(model.URI, "mlflow-artifacts:") + "/weights"
	status, response := owner.call(http.MethodPut, file, "1 2 3")
	require.Equal(t, http.StatusOK, status, "%s", response)
	owner.api(http.MethodPost, "registered-models/create", `{"name": "served"}`, new(any))
	owner.api(http.MethodPost, "model-versions/create", `{"name": "served", "source": "models:/`+model.ID+`"}`, new(any))
	owner.api(http.MethodDelete, "logged-models/"+model.ID, "{}", new(any))

	restarted := &server{config: s.config, mlflow: s.mlflow, gate: s.startGate(t, rig.GateConfig{})} // It has no owner cached.
	_, response = restarted.reader(t, rig.TeamA).call(http.MethodGet, file, "")
	assert.Equal(t, "1 2 3", string(response), "its registered version must still load")
	_, response = restarted.reader(t, rig.TeamB).call(http.MethodGet, file, "")
	assert.NotEqual(t, "1 2 3", string(response))

	for namespace, allowed := range map[string]bool{rig.TeamA: s.mlflow.Version.AtLeast(3, 9), rig.TeamB: false} {
		team := restarted.reader(t, namespace)
		var started struct{ Run run }
		team.api(http.MethodPost, "runs/create", `{"experiment_id": "`+team.createExperiment("late")+`"}`, &started)
		status, response := team.call(http.MethodPost, "/api/2.0/mlflow/runs/log-metric",
			`{"run_id": "`+started.Run.Info.ID+`", "model_id": "`+model.ID+`", "key": "late", "value": 1, "timestamp": 1}`)
		want := http.StatusNotFound
		if allowed {
			want = http.StatusOK
		}
		assert.Equal(t, want, status, "a metric from %s: %s", namespace, response)
	}
}

// Teams upgrade at their own pace. The latest SDK cannot record traces even on a bare 3.1.
func TestOtherSDKsOnOneServer(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		server         rig.MLflowConfig
		sdkOfB, sdkOfA rig.MLflowVersion
	}{
		{rig.MLflowConfig{Version: "3.6.0"}, rig.MLflow3, rig.MLflow2},
		{rig.MLflowConfig{Workspaces: true}, rig.MLflow2, "3.6.0"},
	} {
		t.Run(tc.server.String(), func(t *testing.T) {
			t.Parallel()
			startServer(t, tc.server).compare(t, tc.sdkOfB, tc.sdkOfA)
		})
	}
}

func TestOnDatabaseServers(t *testing.T) {
	t.Parallel()
	for _, config := range rig.DatabaseMatrix() {
		t.Run(config.String(), func(t *testing.T) {
			t.Parallel()
			startServer(t, config).testSameAsBare(t)
		})
	}
}
