//go:build slow

package jobs

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

const judgeName = "helpful"

// A trace is logged by a team, with the experiment that holds it and a prompt to optimize.
type trace struct {
	ID, Experiment, Prompt string
	marker                 string
}

func logTrace(t *testing.T, mlflow *rig.MLflow, gate *rig.Gate, account string) trace {
	t.Helper()
	// The account has only one namespace. With MLFLOW_WORKSPACE the SDK would give MLflow 3 s to
	// answer, which it cannot while the workers start.
	env := []string{"MLFLOW_TRACKING_URI=" + gate.URL, "MLFLOW_TRACKING_TOKEN=" + gate.Token(account)}
	logged := trace{marker: rand.Text()}
	output := rig.RunPython(t, mlflow.Python, env, "testdata/log_trace.py", judgeName, logged.marker)
	require.NoError(t, json.Unmarshal(output, &logged), "%s", output)
	return logged
}

// alignedJudge returns a serialized judge that puts the traces it remembers into its prompt.
func alignedJudge(t *testing.T, traceIDs any) string {
	return toJSON(t, object{"name": judgeName, "memory_augmented_judge_data": object{
		"base_judge": object{"name": judgeName, "instructions_judge_pydantic_data": object{
			"instructions": "Is {{ outputs }} helpful?", "model": "openai:/m", "inference_params": object{"temperature": 0},
		}},
		"episodic_trace_ids": traceIDs, "semantic_memory": []any{},
		"reflection_lm": "openai:/m", "embedding_model": "openai:/m", "embedding_dim": 2,
	}})
}

func TestWorkersInTagsMode(t *testing.T)       { testWorkers(t, false) }
func TestWorkersInWorkspacesMode(t *testing.T) { testWorkers(t, true) }

func testWorkers(t *testing.T, workspaces bool) {
	// Periodic tasks would write to the database while the test compares it.
	env := append(startProvider(t), "MLFLOW_SERVER_JOB_ENABLE_PERIODIC_TASKS=false")
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Jobs: true, Workspaces: workspaces, Env: env})
	gate := rig.StartGate(t, mlflow, rig.GateConfig{})
	teamA := func(t *testing.T) rig.Caller { return gate.WorkspaceCaller(t, rig.AEditor, rig.TeamA) }
	direct := func(t *testing.T) rig.Caller { return mlflow.WorkspaceCaller(t, rig.TeamA) }

	judged := logTrace(t, mlflow, gate, rig.AEditor)
	remembered := logTrace(t, mlflow, gate, rig.AEditor)
	theirs := logTrace(t, mlflow, gate, rig.BEditor)
	invoke := func(scorer string) object {
		return object{"experiment_id": judged.Experiment, "trace_ids": []string{judged.ID}, "serialized_scorer": scorer}
	}
	register := func(name, scorer string) object {
		return object{"experiment_id": judged.Experiment, "name": name, "serialized_scorer": scorer}
	}
	// Python iterates over an object's keys as it does over a list.
	prying := alignedJudge(t, object{theirs.ID: 0})

	refused := func(t *testing.T, path string, body object, wantStatus int, wantKey string) {
		t.Helper()
		store := mlflow.OpenStore(t)
		before := store.Read(t)
		got := teamA(t).Do("POST %s%s %s", api, path, toJSON(t, body))
		assert.Equal(t, wantStatus, got.Status, got.Body)
		assert.Contains(t, got.Body, wantKey)
		assert.True(t, slices.Equal(before, store.Read(t)), "%s changed MLflow's data", path) // A diff would print it all.
	}

	t.Run("a judge reads its own team's traces", func(t *testing.T) {
		result := runScorer(t, teamA(t), mlflow, invoke(alignedJudge(t, []string{remembered.ID})))
		assert.Contains(t, result, judged.marker)
		assert.Contains(t, result, remembered.marker)
	})
	t.Run("without mlgate, only a workspace keeps a judge from another team's trace", func(t *testing.T) {
		result := runScorer(t, direct(t), mlflow, invoke(prying))
		if workspaces {
			assert.NotContains(t, result, theirs.marker)
		} else {
			assert.Contains(t, result, theirs.marker)
		}
	})
	t.Run("trace IDs in an object are refused", func(t *testing.T) {
		refused(t, "scorer/invoke", invoke(prying), http.StatusBadRequest, "episodic_trace_ids")
		refused(t, "scorers/register", register("new", prying), http.StatusBadRequest, "episodic_trace_ids")
	})
	t.Run("an optimizer's folder is refused", func(t *testing.T) {
		config := object{"reflection_model": "openai:/m", "gepa_kwargs": object{"run_dir": t.TempDir()}}
		refused(t, "prompt-optimization/jobs", object{
			"experiment_id": judged.Experiment, "source_prompt_uri": judged.Prompt,
			"config": object{"optimizer_type": "OPTIMIZER_TYPE_GEPA", "optimizer_config_json": toJSON(t, config)},
		}, http.StatusForbidden, "run_dir")
	})
	t.Run("a stored scorer that is not allowed can be read and deleted, but not run", func(t *testing.T) {
		direct(t).Must("POST %sscorers/register %s", api, toJSON(t, register("old", prying)))
		byName := invoke(alignedJudge(t, nil))
		byName["scorer_name"], byName["scorer_version"] = "old", 1
		refused(t, "scorer/invoke", byName, http.StatusForbidden, "episodic_trace_ids")

		c, inExperiment := teamA(t), "?experiment_id="+judged.Experiment
		assert.Contains(t, c.Must("GET %sscorers/list%s", api, inExperiment).Body, `"old"`)
		assert.Contains(t, c.Must("GET %sscorers/get%s&name=old", api, inExperiment).Body, "episodic_trace_ids")
		c.Must(`DELETE %sscorers/delete {"experiment_id":%q,"name":"old"}`, api, judged.Experiment)
		assert.NotContains(t, c.Must("GET %sscorers/list%s", api, inExperiment).Body, `"old"`)
	})
}
