//go:build slow

package clients_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestExportImportMovesAnExperiment(t *testing.T) {
	python, err := rig.ExportImportPython(t.Context())
	require.NoError(t, err)
	inBothModes(t, func(t *testing.T, s *site) {
		author := s.gate.Caller(t, rig.AEditor, rig.TeamA)
		source := author.Must(`POST experiments/create {"name":%q,"tags":[{"key":"goal","value":"retention"}]}`, s.name).Text("experiment_id")
		sourceRuns := map[string]string{}
		for _, role := range []string{"parent", "child"} {
			id := author.NewRun(source)
			sourceRuns[role] = id
			author.Must(`POST runs/log-batch {"run_id":%q,"params":[{"key":"role","value":%q}],"metrics":[`+
				`{"key":"loss","value":0.5,"timestamp":1,"step":0},{"key":"loss","value":0.25,"timestamp":2,"step":1}]}`, id, role)
			const put = "PUT /api/2.0/mlflow-artifacts/artifacts/%s/%s/artifacts/%s %s"
			author.Must(put, s.filesOf(rig.TeamA, source), id, "notes/role.txt", role)
			author.Must(put, s.filesOf(rig.TeamA, source), id, "model/MLmodel", "run_id: "+id)
		}
		author.Must(`POST runs/set-tag {"run_id":%q,"key":"mlflow.parentRunId","value":%q}`, sourceRuns["child"], sourceRuns["parent"])
		data := s.mlflow.OpenStore(t)
		ids := []string{source, sourceRuns["parent"], sourceRuns["child"]}
		before := data.Read(t, ids...)
		s.stored(rig.TeamB).requireNoExperiment()

		s.shell(python, s.example("Moving an experiment to another namespace", "sh"), "ACCESS_KEY="+s.gate.Descope.AccessKey(mover))

		stored := s.stored(rig.TeamB)
		assert.Equal(t, "retention", stored.experiment().Tags.get("goal"))
		copies := map[string]run{}
		for _, r := range stored.runs(2) {
			copies[r.Data.Params.get("role")] = r
		}
		for role, sourceRun := range sourceRuns {
			require.Contains(t, copies, role)
			copied := copies[role]
			assert.Equal(t, "FINISHED", copied.Info.Status)
			assert.Equal(t, []string{"0.5", "0.25"}, stored.history(copied, "loss"))
			assert.Equal(t, role, stored.file(copied, "notes/role.txt"))
			assert.Equal(t, "run_id: "+copied.Info.ID+"\n", stored.file(copied, "model/MLmodel"))
			assert.Equal(t, mover, copied.Info.User)
			assert.Equal(t, mover, copied.Data.Tags.get("mlflow.user"))
			assert.Equal(t, mover, copied.Data.Tags.get("descope.user_id"))
			assert.Equal(t, rig.AEditor, copied.Data.Tags.get("mlflow_exim.run_info.user_id"))
			assert.Equal(t, sourceRun, copied.Data.Tags.get("mlflow_exim.run_info.run_id"))
		}
		assert.Equal(t, copies["parent"].Info.ID, copies["child"].Data.Tags.get("mlflow.parentRunId"))
		assert.Equal(t, before, data.Read(t, ids...), "the original has changed")

		// The copy does not depend on the original.
		s.shell(python, `mlflow experiments delete --experiment-id "$ID"`, "ID="+source)
		assert.Equal(t, "deleted", s.stored(rig.TeamA).Must("GET experiments/get?experiment_id=%s", source).Text("experiment", "lifecycle_stage"))
		assert.Len(t, s.in(rig.TeamB).Must(`POST runs/search {"experiment_ids":[%q]}`, stored.experiment().ID).Each("runs", "info"), 2)
	})
}

// filesOf returns the path of an experiment's files below the artifact service.
func (s *site) filesOf(namespace, experimentID string) string {
	if s.mlflow.Workspaces {
		return "workspaces/" + namespace + "/" + experimentID
	}
	return experimentID
}
