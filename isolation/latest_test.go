package isolation_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

// MLflow 3.10 and 3.11 add the versions of another workspace's model of the same name.
func TestSearchShowsOnlyAWorkspacesOwnLatestVersions(t *testing.T) {
	const (
		mixed = `{"registered_models":[{"name":"both","latest_versions":[{"version":"9"}]},` +
			`{"name":"empty","latest_versions":[{"version":"9"}]},{"name":"gone","latest_versions":[{"version":"9"}]},{"name":"new"}]}`
		own = `{"registered_models":[{"name":"both","latest_versions":[{"version":"1"}]},{"name":"empty"},{"name":"gone"},{"name":"new"}]}`
	)
	start := func(version string) *world {
		w := newWorld(t, isolation.Config{Mode: isolation.Workspaces})
		w.response = respondWith(http.StatusOK, mixed)
		w.extra = map[string]string{
			"/version":                               version,
			api + "registered-models/get?name=both":  `{"registered_model":{"name":"both","latest_versions":[{"version":"1"}]}}`,
			api + "registered-models/get?name=empty": `{"registered_model":{"name":"empty"}}`,
		}
		return w
	}
	for version, want := range map[string]string{"3.10.1": own, "3.11.1": own, "": own, "<html>": own, "3.12.0": mixed, "4.0.0rc0": mixed} {
		w := start(version)
		assert.JSONEq(t, want, w.do("GET registered-models/search").Body.String(), "version %q", version)
		assert.NotContains(t, w.lookups, "GET "+api+"registered-models/get?name=new")
	}

	w := start("3.10.1")
	w.before = func(rw http.ResponseWriter, r *http.Request) bool {
		fails := strings.HasSuffix(r.URL.Path, "registered-models/get")
		if fails {
			rw.WriteHeader(http.StatusInternalServerError)
		}
		return fails
	}
	response := w.do("GET registered-models/search")
	assert.Equal(t, http.StatusServiceUnavailable, response.Code)
	assert.NotContains(t, response.Body.String(), "latest_versions")
}
