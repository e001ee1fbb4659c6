//go:build slow

package gate_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// The file store is what MLflow 2 uses when it is given no flag.
func TestTheFileStore(t *testing.T) {
	server := rig.StartMLflow(t, rig.MLflowConfig{Version: rig.MLflow2, Flags: []string{"--backend-store-uri", t.TempDir()}})
	g := rig.StartGate(t, server, rig.GateConfig{})
	ours, theirs := as(t, g, rig.AEditor, rig.TeamA), as(t, g, rig.BEditor, rig.TeamB)

	// Left to itself, MLflow deletes the folder that an ID leads to.
	target := theirs.must(`POST experiments/create {"name":"e"}`).ExperimentID
	assert.Greater(t, len(target), 10, "only the file store has such IDs")
	ours.must(`POST traces {"experiment_id":"0","timestamp_ms":1}`)
	assert.Equal(t, http.StatusBadRequest, ours.Do(`POST traces/delete-traces {"experiment_id":"0","request_ids":["../../%s"]}`, target).Status)
	theirs.must("GET experiments/get?experiment_id=%s", target)
	assert.Equal(t, http.StatusNotFound, ours.Do("GET experiments/get?experiment_id=%s", target).Status)

	ours.must(`POST registered-models/create {"name":"old","tags":[{"key":"mlflow.prompt.is_prompt","value":"true"}]}`)
	ours.must(`POST registered-models/rename {"name":"old","new_name":"new"}`)
	got := ours.Do("GET registered-models/get?name=new")
	assert.Equal(t, http.StatusOK, got.Status)
	assert.Contains(t, got.Body, "mlflow.prompt.is_prompt")
}
