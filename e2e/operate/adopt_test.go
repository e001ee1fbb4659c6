package operate_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

var onlyPrompts = "filter=" + url.QueryEscape("tags.`mlflow.prompt.is_prompt` = 'true'")

// contents returns all that adopt could change, one line for each object.
func contents(mlflow rig.Caller) []string {
	mlflow.T.Helper()
	var lines []string
	for _, search := range []string{
		"experiments/search?max_results=1000&view_type=ALL", "/api/3.0/mlflow/datasets/search",
		"registered-models/search", "registered-models/search?" + onlyPrompts,
		"model-versions/search", "model-versions/search?" + onlyPrompts,
	} {
		got := mlflow.Do("GET " + search)
		if strings.Contains(search, "3.0") && got.Status == http.StatusNotFound { // MLflow 2 has no datasets.
			continue
		}
		var response map[string][]map[string]any
		require.NoError(mlflow.T, json.Unmarshal([]byte(got.Body), &response), got.Body)
		for kind, objects := range response {
			for _, o := range objects {
				lines = append(lines, fmt.Sprintln(kind, o["name"], o["version"], o["source"], o["aliases"], o["lifecycle_stage"], tagsOf(mlflow.T, o)))
			}
		}
	}
	slices.Sort(lines)
	return lines
}

// tagsOf leaves out empty tags, which are all that MLflow 2 lets an undo leave.
func tagsOf(t testing.TB, object map[string]any) map[string]any {
	tags := map[string]any{}
	switch stored := object["tags"].(type) {
	case string:
		require.NoError(t, json.Unmarshal([]byte(stored), &tags))
	case []any:
		for _, item := range stored {
			if tag := item.(map[string]any); tag["value"] != nil && tag["value"] != "" {
				tags[tag["key"].(string)] = tag["value"]
			}
		}
	}
	return tags
}

// runUntilWrite runs adopt, and kills it once MLflow has taken its nth write, before it
// hears the answer. It reports whether it came to that.
func (s *site) runUntilWrite(n int, mlflow *rig.MLflow, line string) (killed bool) {
	s.t.Helper()
	proxy, err := middleware.NewProxy(mlflow.URL)
	require.NoError(s.t, err)
	running := make(chan *os.Process, 1)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			if n--; n == 0 {
				response := httptest.NewRecorder()
				proxy.ServeHTTP(response, r)
				assert.Equal(s.t, http.StatusOK, response.Code, response.Body.String())
				assert.NoError(s.t, (<-running).Kill())
				return
			}
		}
		proxy.ServeHTTP(w, r)
	}))
	defer front.Close()
	var out transcript
	cmd := s.command(line, "--upstream", front.URL)
	cmd.Stdout, cmd.Stderr = &out, &out
	require.NoError(s.t, cmd.Start())
	running <- cmd.Process
	err = cmd.Wait()
	if cmd.ProcessState.Exited() {
		require.NoError(s.t, err, out.String())
	}
	return !cmd.ProcessState.Exited()
}

func TestAdopt(t *testing.T) { testAdopt(t, rig.StartMLflow(t, rig.MLflowConfig{})) }

func testAdopt(t *testing.T, mlflow *rig.MLflow) {
	printed := strings.Split(strings.TrimSpace(string(rig.RunPython(t, mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + mlflow.URL}, "testdata/fill.py"))), "\n")
	old := printed[len(printed)-1]
	s, direct := newSite(t, mlflow.URL), newCaller(t, mlflow.URL)
	direct.Must(`POST experiments/delete {"experiment_id":"` + direct.NewExperiment("abandoned") + `"}`)
	g := s.serve("")
	const adoptAll = "adopt * -n team-a --yes"
	before := contents(direct)

	t.Run("the plan changes nothing", func(t *testing.T) {
		s := s.with(t)
		out := s.run(0, "adopt * -n team-a")
		assert.Regexp(t, `model +churn +team-a.churn +2`, out)
		assert.Regexp(t, `prompt +greeting +team-a.greeting +1`, out)
		assert.Regexp(t, `experiment +/Shared/churn +team-a./Shared/churn`, out)
		assert.Regexp(t, `dataset +questions +questions`, out)
		assert.Contains(t, out, `experiment "abandoned" is deleted`)
		assert.NotContains(t, out, "will not load")

		out = s.run(0, "adopt chur? nothing* --kind model -n team-a")
		assert.Contains(t, out, `model "churn" has files in the experiment "/Shared/churn"`)
		assert.Contains(t, out, `nothing matches "nothing*"`)
		assert.NotContains(t, out, "copy")
		assert.Equal(t, before, contents(direct))
	})

	t.Run("all clashes come before any change", func(t *testing.T) {
		s := s.with(t)
		team, long := s.as(rig.AEditor, g.url), strings.Repeat("x", 250)
		team.Must(`POST registered-models/create {"name":"greeting"}`)
		direct.Must(`POST registered-models/create {"name":"` + long + `"}`)
		clashing := contents(direct)
		out := s.run(1, adoptAll)
		assert.Contains(t, out, `clash: prompt "greeting" cannot become "team-a.greeting": model "team-a.greeting" has`)
		assert.Contains(t, out, "over 256 characters")
		assert.Equal(t, clashing, contents(direct))
		team.Must(`DELETE registered-models/delete {"name":"greeting"}`)
		direct.Must(`DELETE registered-models/delete {"name":"` + long + `"}`)
	})

	var adopted []string
	t.Run("an undo restores everything", func(t *testing.T) {
		s := s.with(t)
		assert.Contains(t, s.run(0, adoptAll), "21 of 21 steps done")
		adopted = contents(direct)
		assert.Contains(t, s.run(0, adoptAll), "Nothing to do.")
		assert.Contains(t, s.run(0, "adopt * -n team-b --yes --undo"), `the namespace "team-a" has them: 6`)
		assert.Contains(t, s.run(0, "adopt * -n team-b --yes"), "Nothing to do.")
		assert.Equal(t, adopted, contents(direct))

		s.as(rig.AEditor, g.url).Must(`POST registered-models/rename {"name":"churn","new_name":"renamed"}`)
		assert.Contains(t, s.run(0, adoptAll), "Nothing to do.")
		assert.Contains(t, s.run(0, adoptAll+" --undo"), "up to 5 minutes")
		assert.Equal(t, before, contents(direct))
		assert.Equal(t, http.StatusNotFound, s.as(rig.AEditor, g.url).Do("GET registered-models/get?name=churn").Status)
	})

	t.Run("a kill after any step loses nothing", func(t *testing.T) {
		s := s.with(t)
		team, other := s.as(rig.AEditor, g.url), s.as(rig.BEditor, g.url)
		killAtEveryStep := func(line string) (kills int) {
			for ; s.runUntilWrite(1, mlflow, line); kills++ {
				require.Less(t, kills, 100, "it makes no progress")
				if team.Do("GET registered-models/get?name=churn").Status == http.StatusOK {
					versions := team.Must("GET model-versions/search").Body
					assert.Equal(t, 2, strings.Count(versions, `"name":"churn"`), "the team has a model that is not whole: %s", versions)
				}
				assert.NotContains(t, other.Must("GET model-versions/search").Body, "churn")
			}
			return kills
		}
		assert.Equal(t, 21, killAtEveryStep(adoptAll))
		assert.Equal(t, adopted, contents(direct))
		assert.Equal(t, 21, killAtEveryStep(adoptAll+" --undo"))
		assert.Equal(t, before, contents(direct))
	})

	t.Run("half an adoption is reported, kept from other teams, and can be undone", func(t *testing.T) {
		s := s.with(t)
		require.True(t, s.runUntilWrite(3, mlflow, "adopt churn -n team-a --yes"))
		assert.Contains(t, s.run(0, "doctor"), `only partly in the namespace "team-a": model "team-a.churn"`)
		assert.Contains(t, s.run(0, "adopt churn -n team-b --yes"), "Nothing to do.")
		s.run(0, "adopt churn -n team-a --yes --undo")
		assert.Equal(t, before, contents(direct))
	})

	t.Run("after a kill and a second run the team has it all, and the other none", func(t *testing.T) {
		s := s.with(t)
		// This has the gate make a default experiment, under the name that experiment 0 needs.
		s.as(rig.AEditor, s.serve("").url).Must("GET experiments/get?experiment_id=0")
		newCaller(t, mlflow.URL).Must("GET experiments/get-by-name?experiment_name=team-a.Default")
		require.True(t, s.runUntilWrite(10, mlflow, adoptAll))
		s.run(0, adoptAll)
		g := s.serve("")
		assert.Contains(t, s.as(rig.AEditor, g.url).Must(listExperiments).Body, `"Default (2)"`)
		assert.Contains(t, s.run(0, "doctor"), "every object belongs to a namespace")
		rig.RunPython(t, mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + g.url, "MLFLOW_TRACKING_TOKEN=" + s.token(rig.AEditor)},
			"testdata/read.py", old, s.token(rig.BEditor))
	})

	t.Run("a name that starts like the prefix keeps that start", func(t *testing.T) {
		s := s.with(t)
		direct.Must(`POST registered-models/create {"name":"team-a.odd"}`)
		require.True(t, s.runUntilWrite(2, mlflow, "adopt team-a.odd -n team-a --yes"))
		s.run(0, "adopt team-a.odd -n team-a --yes")
		assert.Contains(t, s.as(rig.AEditor, g.url).Must("GET registered-models/get?name=team-a.odd").Body, `"name":"team-a.odd"`)
	})

	t.Run("a name that came along from MLflow 2, and that this one refuses, is a clash", func(t *testing.T) {
		rig.RunPython(t, mlflow.Python, nil, "-c", `import sys, sqlalchemy as sa
with sa.create_engine(sys.argv[1]).begin() as db:
    db.execute(sa.text("INSERT INTO registered_models (name, creation_time, last_updated_time) VALUES (:name, 1, 1)"), {"name": "team-a::old"})`, mlflow.StoreURI)
		assert.Contains(t, s.with(t).run(1, "adopt *old -n team-a --yes"), "this MLflow refuses the name")
	})
}
