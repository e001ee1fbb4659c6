//go:build slow

package operate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestAdoptTakesInTaggedDataOnMLflow2(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Version: rig.MLflow2})
	rig.RunPython(t, mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + mlflow.URL}, "testdata/fill_tagged.py")
	s, direct := newSite(t, mlflow.URL), newCaller(t, mlflow.URL)
	g := s.serve("")
	team, other := s.as(rig.AEditor, g.url), s.as(rig.BEditor, g.url)
	assert.Contains(t, team.Must(listExperiments).Body, `"churn"`, "the tag alone makes it the team's")
	assert.NotContains(t, other.Must(listExperiments).Body, "churn")
	before := contents(direct)
	report := s.run(0, "doctor")
	assert.Contains(t, report, "MLflow 2.22.5 is supported")
	assert.Contains(t, report, `only partly in the namespace "team-a": experiment "churn", model "team-a::churn"`)

	const adopt = "adopt churn untagged greeting -n team-a --yes"
	require.True(t, s.runUntilWrite(7, mlflow, adopt)) // The model is renamed, and its version not yet tagged.
	assert.Contains(t, s.run(0, adopt), `the namespace "team-b" has them: 1`)
	s.run(0, "adopt churn -n team-b --yes")

	out := rig.RunPython(t, mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + g.url, "MLFLOW_TRACKING_TOKEN=" + s.token(rig.AEditor)}, "-c",
		`import mlflow; print(mlflow.pyfunc.load_model("models:/churn@champion").predict([21]), mlflow.load_prompt("prompts:/greeting/1").template)`)
	assert.Contains(t, string(out), "[42] Hello, {{name}}")
	team.Must("GET experiments/get-by-name?experiment_name=churn")
	assert.Contains(t, team.Must("GET model-versions/search").Body, `"name":"churn"`)
	assert.NotContains(t, other.Must("GET registered-models/get?name=churn").Body, "champion")
	assert.NotContains(t, other.Must(listExperiments).Body, "churn")

	s.run(0, adopt+" --undo")
	s.run(0, "adopt churn -n team-b --yes --undo")
	// The model had its tag before, and stays the team's. So its version keeps the tag too.
	version := slices.IndexFunc(before, func(line string) bool { return strings.HasPrefix(line, "model_versions team-a::churn") })
	before[version] = strings.Replace(before[version], "map[]", "map[mlflow.namespace:team-a]", 1)
	assert.Equal(t, before, contents(direct))
	assert.NotContains(t, team.Must(listExperiments).Body, "untagged")
	// An emptied tag is as good as none.
	s.run(0, "adopt untagged -n team-b --yes")
	other.Must("GET experiments/get-by-name?experiment_name=untagged")
}

func TestAdoptRenamesNoModelInAFileStore(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Version: rig.MLflow2, Flags: []string{"--backend-store-uri", t.TempDir()}})
	s, direct := newSite(t, mlflow.URL), newCaller(t, mlflow.URL)
	direct.NewExperiment("churn")
	direct.Must(`POST registered-models/create {"name":"churn","tags":[{"key":"worth","value":"keeping"}]}`)
	before := contents(direct)
	assert.Contains(t, s.run(1, "adopt churn -n team-a --yes"), "a rename loses their tags and aliases")
	assert.Equal(t, before, contents(direct))
	assertFinding(t, s.run(0, "doctor"), "warn", "file store", "migrate-filestore")

	s.run(0, "adopt churn -n team-a --yes --kind experiment")
	s.as(rig.AEditor, s.serve("").url).Must("GET experiments/get-by-name?experiment_name=churn")
}
