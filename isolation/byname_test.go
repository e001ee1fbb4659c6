package isolation_test

import (
	"context"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
)

// namedGrants has the names on which a caller has each "verb resource".
type namedGrants map[string][]string

func (g namedGrants) ResourceNames(_ context.Context, _ access.Identity, q access.Question) ([]string, error) {
	return g[string(q.Verb)+" "+string(q.Resource)], nil
}

func (g namedGrants) Authorize(ctx context.Context, id access.Identity, q access.Question) (access.Decision, error) {
	names, err := g.ResourceNames(ctx, id, q)
	return access.Decision{Allowed: slices.Contains(names, q.Name)}, err
}

func (w *world) grantOnly(grants namedGrants) { w.scope.ByName, w.scope.Authorizer = true, grants }

func TestAnExperimentTellsNothingOfTheRegistry(t *testing.T) {
	named, wide := newWorld(t, isolation.Config{}), newWorld(t, isolation.Config{})
	named.grantOnly(namedGrants{"get experiments": {"one"}, "update experiments": {"one"}})
	wide.permissions = []string{"get experiments", "update experiments", "update models"}
	for _, name := range []string{"greet", "churn", "absent"} {
		request := `POST /api/3.0/mlflow/prompt-optimization/jobs {"experiment_id":"1","source_prompt_uri":"prompts:/` + name + `/1"}`
		named.refuses(request, http.StatusForbidden, "may not update prompts")
		wide.refuses(request, http.StatusForbidden, "may not update prompts")
	}
}

func TestAGuestsSearchCreatesNoDefaultExperiment(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.grantOnly(namedGrants{"get models": {"churn"}})
	w.extra = map[string]string{api + "experiments/search": "{}"}
	assert.Equal(t, http.StatusOK, w.do("GET experiments/search?max_results=5").Code)
	assert.Zero(t, w.countLookups("experiments/create"))
}

func TestOtherModelsVersionsCostAGuestNoLookup(t *testing.T) {
	w := newProtectedWorld(t, "")
	w.grantOnly(namedGrants{"get models": {"churn"}})
	version := func(source string) string {
		return `{"name":"team-a.fraud","version":"1","source":"` + source + `","tags":[` + ourTag + `]}`
	}
	w.extra[api+"model-versions/search"] = `{"model_versions":[` + version("runs:/"+ownRun+"/model") + "," + version("models:/team-a.other/1") + `]}`
	w.refuses("GET "+artifactsAPI+"/"+modelFolder+"/MLmodel", http.StatusForbidden, "may not get experiments")
	assert.NotZero(t, w.countLookups("model-versions/search"))
	assert.Zero(t, w.countLookups("logged-models/search")+w.countLookups("get-download-uri"))
}

// A bucket deletes by prefix, and the other experiments of a location have their traces beside this one.
func TestANamedExperimentCannotDeleteATracesFolderInALocation(t *testing.T) {
	w := newWorld(t, isolation.Config{Locations: map[string][]string{"team-a": {"mlflow-artifacts:/shared"}}})
	w.grantOnly(namedGrants{"get experiments": {"one"}, "update experiments": {"one"}, "delete experiments": {"one"}})
	w.extra = map[string]string{api + "traces/tr-own/info": `{"trace_info":{"request_id":"tr-own","experiment_id":"1",` +
		`"tags":[{"key":"mlflow.artifactLocation","value":"mlflow-artifacts:/shared/traces/tr-own/artifacts"}]}}`}
	assert.Equal(t, http.StatusOK, w.do("PUT "+artifactsAPI+"/shared/traces/tr-own/artifacts/traces.json {}").Code)
	w.refuses("DELETE "+artifactsAPI+"/shared/traces/tr-own", http.StatusNotFound, "not in an experiment")
}
