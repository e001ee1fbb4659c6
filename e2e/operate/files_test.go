//go:build slow

package operate_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// MLflow 2 takes any source, as the servers that people adopt data from did.
func TestWhatTheOperatorIsToldAboutFiles(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Version: rig.MLflow2, Flags: []string{"--default-artifact-root", "mlflow-artifacts:/experiments"}})
	s, direct := newSite(t, mlflow.URL), mlflow.Caller(t)
	newRun := func(experiment string) (id, uri string) {
		created := direct.Must(`POST experiments/create {"name":%q}`, experiment).Text("experiment_id")
		run := direct.Must(`POST runs/create {"experiment_id":%q}`, created)
		return run.Text("run", "info", "run_id"), run.Text("run", "info", "artifact_uri")
	}
	_, ours := newRun("ours")
	theirRun, theirs := newRun("theirs")
	direct.Must("PUT /api/2.0/mlflow-artifacts/artifacts/%s/f text", strings.TrimPrefix(theirs, "mlflow-artifacts:/"))
	direct.Must(`POST registered-models/create {"name":"churn"}`)
	for _, source := range []string{ours, theirs, "mlflow-artifacts:/experiments", "s3://user:password@bucket/m"} {
		direct.Must(`POST model-versions/create {"name":"churn","source":%q}`, source)
	}

	t.Run("adopt lists every source outside the namespace", func(t *testing.T) {
		s := s.with(t)
		s.run(0, "adopt theirs -n team-b --yes")
		out := s.run(0, "adopt ours churn -n team-a --yes")
		assert.NotContains(t, out, "version 1")
		assert.Contains(t, out, `version 2 of model "churn" has files in the experiment "team-b.theirs"`)
		assert.Contains(t, out, `version 3 of model "churn" has its files at "mlflow-artifacts:/experiments", outside the namespace`)
		assert.Contains(t, out, `version 4 of model "churn" has its files at "s3://bucket/m"`)
	})
	t.Run("so does doctor", func(t *testing.T) {
		report := s.with(t).run(0, "doctor --location team-a=s3://user:password@bucket")
		assertFinding(t, report, "warn", `"team-a.churn" version 2 at "`+theirs+`", model "team-a.churn" version 3`, "--location")
		assert.NotRegexp(t, "version [14]", report)
		assert.Contains(t, report, "ok    files are where mlgate looks for them")
		assert.NotContains(t, report, "of another namespace")
	})
	t.Run("locations that overlap", func(t *testing.T) {
		s := s.with(t)
		const flags = "--location team-a=s3://models --location team-b=s3://models/b"
		assertFinding(t, s.run(0, "doctor "+flags), "warn", "s3://models of team-a and s3://models/b of team-b", "of its own")
		assertFinding(t, s.run(0, "doctor --location team-a=mlflow-artifacts:/experiments"),
			"warn", `experiment "team-b.theirs" in the --location of team-a`, "move the files")

		direct.Must(`POST experiments/create {"name":"nested","artifact_location":"mlflow-artifacts:/experiments/1/nested"}`)
		s.run(0, "adopt nested -n team-b --yes")
		assertFinding(t, s.run(0, "doctor"), "warn", `experiment "team-b.nested" in experiment "team-a.ours"`, "move the files")
	})
	t.Run("a layout that mlgate does not know", func(t *testing.T) {
		// As with a plugin that puts the files of runs elsewhere.
		for location, finding := range map[string]string{
			"mlflow-artifacts:/runs/" + theirRun: "lists other files",
			"s3://bucket/" + theirRun:            "does not relay",
		} {
			run, err := json.Marshal(map[string]string{"run_id": theirRun, "experiment_id": "2", "artifact_uri": location})
			require.NoError(t, err)
			upstream := before(t, mlflow, func(w http.ResponseWriter, r *http.Request) bool {
				if strings.HasSuffix(r.URL.Path, "/runs/search") {
					_, _ = io.WriteString(w, `{"runs":[{"info":`+string(run)+`}]}`)
				}
				return !strings.HasSuffix(r.URL.Path, "/runs/search")
			})
			assertFinding(t, s.with(t).run(1, "doctor --upstream "+upstream), "FAIL", finding, "--default-artifact-root")
		}
	})
}
