package isolation_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

// tagged returns a list of models or versions with the namespace's tag.
func tagged(names ...string) string {
	var objects []string
	for _, name := range names {
		objects = append(objects, `{"name":"team-a.`+name+`","tags":[`+ourTag+`]}`)
	}
	return "[" + strings.Join(objects, ",") + "]"
}

// modelLookups returns the calls about models since it was last called.
func (w *world) modelLookups() (calls []string) {
	for _, call := range w.lookups {
		if rest, ok := strings.CutPrefix(call, "GET "+api+"registered-models/"); ok {
			calls = append(calls, rest)
		}
	}
	w.lookups = nil
	return calls
}

// The model "legacy" lacks the tag that its versions have, as when adopt was stopped.
func TestVersionsOfAModelOutsideTheNamespaceAreHidden(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	versions := tagged("legacy", "churn", "legacy")
	const shown = `{"modelVersions":[{"name":"churn"}]}`

	w.response = respondWith(http.StatusOK, `{"model_versions":`+versions+`,"next_page_token":"t"}`)
	assert.JSONEq(t, `{"model_versions":[{"name":"churn","tags":[`+ourTag+`]}],"next_page_token":"t"}`,
		w.do("GET model-versions/search").Body.String())

	w.response = respondWith(http.StatusOK, `{"data":{"f0":{"modelVersions":`+versions+`}}}`)
	assert.JSONEq(t, `{"data":{"r":`+shown+`}}`,
		w.do(`POST /graphql {"query":"{r: mlflowSearchModelVersions {modelVersions {name}}}"}`).Body.String())

	w.modelLookups()
	w.response = respondWith(http.StatusOK, `{"data":{"f0":{"runs":[{"modelVersions":`+versions+`},{"modelVersions":`+versions+`}]}}}`)
	assert.JSONEq(t, `{"data":{"r":{"runs":[`+shown+`,`+shown+`]}}}`,
		w.do(`POST /graphql {"query":"{r: mlflowSearchRuns {runs {modelVersions {name}}}}"}`).Body.String())
	assert.ElementsMatch(t, []string{"get?name=team-a.legacy", "get?name=team-a.churn"}, w.modelLookups())
}

func TestCheckingTheModelsOfVersionsTakesFewCalls(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	search := func(query string, names ...string) string {
		w.response = respondWith(http.StatusOK, `{"model_versions":`+tagged(names...)+`}`)
		response := w.do("GET model-versions/search" + query)
		assert.Equal(t, http.StatusOK, response.Code, response.Body.String())
		return response.Body.String()
	}
	search("")
	assert.Empty(t, w.modelLookups())
	search("?filter=name='churn'", "churn", "churn")
	assert.Len(t, w.modelLookups(), 1)

	var many []string
	for i := range 40 {
		many = append(many, fmt.Sprint("m", i))
	}
	page := func(token string) string {
		query := url.Values{"filter": {"tags.`mlflow.namespace` = 'team-a'"}, "max_results": {"1000"}}
		if token != "" {
			query.Set("page_token", token)
		}
		return "search?" + query.Encode()
	}
	w.extra = map[string]string{
		api + "registered-models/" + page(""):  `{"registered_models":` + tagged(many[:20]...) + `,"next_page_token":"2"}`,
		api + "registered-models/" + page("2"): `{"registered_models":` + tagged(many[20:]...) + `,"next_page_token":"3"}`,
	}
	found := search("", append(many, "legacy")...)
	assert.Equal(t, len(many), strings.Count(found, `"name":"m`))
	assert.NotContains(t, found, "legacy")
	assert.Equal(t, []string{page(""), page("2"), "get?name=team-a.legacy"}, w.modelLookups())

	w.extra = nil // The search for models now fails.
	found = search("", append(many, "churn")...)
	assert.JSONEq(t, `{"model_versions":[{"name":"churn","tags":[`+ourTag+`]}]}`, found)
}

func TestAVersionUnderAnotherSpellingOfItsModelIsShown(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.equateModel("CHURN", "churn")
	w.response = respondWith(http.StatusOK, `{"model_versions":`+tagged("CHURN")+`}`)
	assert.Contains(t, w.do("GET model-versions/search").Body.String(), `"CHURN"`)
}
