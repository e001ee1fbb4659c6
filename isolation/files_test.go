package isolation_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

const files = "/api/2.0/mlflow-artifacts/artifacts"

var locations = map[string][]string{"team-a": {"s3://bucket/a/", "mlflow-artifacts:/extra"}, "team-b": {"s3://bucket/b"}}

func TestArtifactPathsStayInside(t *testing.T) {
	w := newWorld(t, isolation.Config{Locations: locations})
	w.sends("GET "+files+"/1/a%20b/100%25..txt", files+"/1/a%20b/100%25..txt")
	w.sends("DELETE "+files+"/extra/x", files+"/extra/x {}")
	for _, request := range []string{"GET " + files, "GET " + files + "?path=.", "DELETE " + files + "/", "DELETE " + files + "/workspaces",
		"GET " + files + "/02/f", "GET " + files + "/extra2/f", "GET " + files + "?path=skills"} {
		w.refuses(request, http.StatusForbidden, "not in an experiment")
	}
	for _, path := range []string{"1/../2", "1/%252e%252e/2", "1/%25252E./2", "1/.%09./2", `1\..\2`, "1/..%3F", "/2", "%252F2", "1/%25%2532%2565./2"} {
		w.refuses("GET "+files+"?path="+path, http.StatusBadRequest, "Invalid path")
		w.refuses("GET /get-artifact?run_id="+ownRun+"&path="+path, http.StatusBadRequest, "Invalid path")
	}
	w.refuses("GET "+files+"/1/%2e%2e/2", http.StatusNotFound, "ENDPOINT_NOT_FOUND")

	w.refuses(`POST traces/delete-traces {"experiment_id":"1","requestIds":["tr-own","../../2"]}`, http.StatusBadRequest, "Invalid ID")
	w.refuses(`POST /api/3.0/mlflow/traces/tr-own/assessments {"assessment":{"overrides":"/x"}}`, http.StatusBadRequest, "Invalid ID")

	response := w.do("GET " + files + "/1/page.html")
	assert.Equal(t, "sandbox", response.Header().Get("Content-Security-Policy"))
	assert.Equal(t, "private, no-cache", response.Header().Get("Cache-Control"))
}

func TestSourcesAndLocationsStayInside(t *testing.T) {
	w := newWorld(t, isolation.Config{Locations: locations})
	version := func(source string) string {
		return fmt.Sprintf(`POST model-versions/create {"name":"churn","source":%q}`, source)
	}
	for _, source := range []string{"runs:/" + ownRun + "/model", "models:/m-own", "s3://store/1/" + ownRun + "/artifacts/m", "s3://bucket/a/m"} {
		w.sends(version(source), fmt.Sprintf(`model-versions/create {"name":"team-a.churn","source":%q,"tags":[%s]}`, source, ourTag))
	}
	w.do(version("models:/churn@best"))
	assert.Contains(t, w.sent, `"models:/team-a.churn@best"`)

	for source, status := range map[string]int{
		"runs:/" + theirRun + "/model":                      http.StatusNotFound,
		"runs://host/" + theirRun:                           http.StatusNotFound,
		"models:/" + theirModel:                             http.StatusNotFound,
		"models:/legacy/1":                                  http.StatusNotFound,
		"models://host/churn/1":                             http.StatusBadRequest,
		"models:/churn@a?/1":                                http.StatusBadRequest,
		"runs:/" + ownRun + "/../../../2":                   http.StatusBadRequest,
		"s3://store/2/" + theirRun + "/artifacts":           http.StatusForbidden,
		"s3://store/2/" + ownRun + "/artifacts":             http.StatusForbidden,
		"s3://store/1/" + ownRun + "/artifacts/%2e%2e/../x": http.StatusForbidden,
		"s3://bucket/a/../b":                                http.StatusForbidden,
		"s3://bucket/ab":                                    http.StatusForbidden,
		"s3://bucket/b/m":                                   http.StatusForbidden,
		"MODELS:/team-b.churn/1":                            http.StatusForbidden,
		"/etc":                                              http.StatusForbidden,
	} {
		w.refuses(version(source), status, "")
	}
	w.refuses(version("ftp://u:secret@host/m?signature=secret"), http.StatusForbidden, `"ftp://host/m"`)
	w.refuses(`POST model-versions/create {"name":"greet","source":"/etc"}`, http.StatusBadRequest, "Invalid prompt source")
	w.refuses(`POST experiments/create {"name":"n","artifactLocation":"mlflow-artifacts:/2"}`, http.StatusForbidden, "ask an administrator")
	assert.Equal(t, http.StatusOK, w.do(`POST experiments/create {"name":"n","artifact_location":"s3://bucket/a"}`).Code)
}

func TestUploadsLeaveRoomForMLflowsFolders(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for _, path := range []string{"1", "1/", "1/models", "1/traces"} {
		w.refuses("PUT "+files+"/"+path+" text", http.StatusBadRequest, "Add the name of a file")
	}
}
