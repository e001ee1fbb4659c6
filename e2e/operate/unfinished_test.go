package operate_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestAHalfAdoptedModelShowsNoVersions(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{})
	s, direct := newSite(t, mlflow.URL), newCaller(t, mlflow.URL)
	team := s.as(rig.AEditor, s.serve("").url)
	experiment := team.NewExperiment("training")
	run := team.NewRun(experiment)
	register := func(c rig.Caller, name string, versions int) {
		c.Must(`POST registered-models/create {"name":"` + name + `"}`)
		for range versions {
			c.Must(`POST model-versions/create {"name":%q,"source":"runs:/%s/model","run_id":%q}`, name, run, run)
		}
	}
	register(direct, "churn", 2)
	const others = 6 // More than mlgate looks up one by one.
	for i := range others {
		register(team, fmt.Sprint("other", i), 1)
	}
	graphQL := func(query string) string { return fmt.Sprintf(`POST /graphql {"query":%q}`, query) }
	othersIn := map[string]int{
		"GET model-versions/search": others,
		"GET model-versions/search?filter=" + url.QueryEscape("name = 'churn'"):                                     0,
		"GET model-versions/search?filter=" + url.QueryEscape("name LIKE 'ch%'"):                                    0,
		graphQL(`{mlflowSearchModelVersions(input: {}) {modelVersions {name}}}`):                                    others,
		graphQL(`{mlflowGetRun(input: {runId: "` + run + `"}) {run {modelVersions {name}}}}`):                       others,
		graphQL(`{mlflowSearchRuns(input: {experimentIds: ["` + experiment + `"]}) {runs {modelVersions {name}}}}`): others,
	}

	// Each run is killed after one write. An adoption has five, and only the last shows the model.
	for _, c := range []struct {
		command  string
		versions []int
	}{
		{"adopt churn -n team-a --yes", []int{0, 0, 0, 0, 2}},
		{"adopt churn -n team-a --yes --undo", []int{0, 0, 0, 0, 0}},
	} {
		for step, want := range c.versions {
			require.True(t, s.runUntilWrite(1, mlflow, c.command))
			assert.Equal(t, want > 0, team.Do("GET registered-models/get?name=churn").Status == http.StatusOK)
			for search, wantOthers := range othersIn {
				found := team.Must(search).Body
				assert.Equal(t, want, strings.Count(found, `"churn"`), "%s, step %d: %s", c.command, step+1, search)
				assert.Equal(t, wantOthers, strings.Count(found, `"other`), search)
			}
		}
	}
}
