package isolation_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/isolation"
)

func TestNewReportsEveryMistake(t *testing.T) {
	_, err := isolation.New(isolation.Config{
		Mode: "tag", DefaultWorkspace: "a", Timeout: -1,
		Locations: map[string][]string{"a": {"s3://", "/", "mlflow-artifacts:/7", "mlflow-artifacts://host/x", "s3://b/../c"}},
	}, nil)
	for _, mistake := range []string{`"tag"`, "DefaultWorkspace", "negative", `"s3://"`, `"/"`, `:/7"`, "host/x", "b/../c", "nil"} {
		assert.ErrorContains(t, err, mistake)
	}
}

func TestAModeThatMLflowDisagreesWithServesNothing(t *testing.T) {
	for mode, words := range map[isolation.Mode]string{isolation.Tags: "runs with --enable", isolation.Workspaces: "runs without --enable"} {
		w := newWorld(t, isolation.Config{Mode: mode})
		w.workspaces = !w.workspaces
		w.refuses("GET experiments/search", http.StatusServiceUnavailable, words)
		w.workspaces = !w.workspaces
		assert.Equal(t, http.StatusOK, w.do("GET experiments/search").Code)
	}
}

func TestTagsModeRefusesWhatItCannotIsolate(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	assert.JSONEq(t, `{"workspaces_enabled":true,"store_type":"SqlStore","features_enabled":{"gateway":true}}`,
		w.do("GET /api/3.0/mlflow/server-info").Body.String())
	w.refuses("GET webhooks", http.StatusForbidden, "workspaces mode")
	w.refuses("GET /ajax-api/3.0/mlflow/assistant/config", http.StatusForbidden, "runs tools on the server")
}

func TestWorkspacesMode(t *testing.T) {
	w := newWorld(t, isolation.Config{Mode: isolation.Workspaces, DefaultWorkspace: "old"})
	w.sends(`POST experiments/create {"name":"n"}`, `experiments/create {"name":"n"}`)
	assert.Equal(t, "team-a", w.passed.Header.Get("X-Mlflow-Workspace"))
	assert.Contains(t, w.lookups, "POST /api/3.0/mlflow/workspaces")
	w.sends("GET "+files+"/workspaces/team-a/1/f", files+"/workspaces/team-a/1/f")
	w.refuses("GET "+files+"/workspaces/team-b/1/f", http.StatusForbidden, "not in an experiment")
	w.refuses(`POST /api/3.0/mlflow/gateway/budgets/create {"target_scope":"GLOBAL"}`, http.StatusForbidden, "WORKSPACE or ENDPOINT")

	w.refuses(`POST webhooks {}`, http.StatusForbidden, "MLFLOW_WEBHOOK_CACHE_TTL=0")
	newWorld(t, isolation.Config{Mode: isolation.Workspaces, AllowWebhooks: true}).sends(`POST webhooks {}`, "webhooks {}")

	w.scope.Namespace = "default"
	w.refuses("GET experiments/search", http.StatusForbidden, "holds all older data")
	w.scope.Namespace = "api"
	w.refuses("GET experiments/search", http.StatusBadRequest, "name of a workspace")
	w.scope.Namespace = "old"
	require.Equal(t, http.StatusOK, w.do("GET experiments/search").Code)
	assert.Equal(t, "default", w.passed.Header.Get("X-Mlflow-Workspace"))
	w.refuses("DELETE "+files+"/workspaces", http.StatusForbidden, "not in an experiment")
}
