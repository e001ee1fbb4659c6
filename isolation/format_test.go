package isolation_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
)

// The fixture is what a release stored in MLflow. It is never edited: a new format gets a new file.
func TestWhatVersion1StoredStillOpens(t *testing.T) {
	text, err := os.ReadFile("testdata/stored-v1.json")
	require.NoError(t, err)
	var fixture map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(text, &fixture))

	w := newWorld(t, isolation.Config{})
	w.scope.InCatalog, w.scope.Caller = true, access.Identity{Source: "descope", ID: "ada", Teams: []string{"T:1"}}.Named()
	w.permissions = []string{"list experiments", "get experiments", "get models", "update models", "get datasets"}
	var searched []string
	w.isolator, err = isolation.New(isolation.Config{}, http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		address := strings.TrimSuffix(r.URL.RequestURI(), "?allow_deleted=true")
		if filter := r.URL.Query().Get("filter"); filter != "" {
			address, searched = r.URL.Path, append(searched, filter)
		}
		switch {
		case fixture[address] != nil:
			fmt.Fprintf(rw, "%s", fixture[address])
		case r.Method == http.MethodGet:
			respondWith(http.StatusNotFound, "{}")(rw, r)
		default:
			fmt.Fprint(rw, "{}")
		}
	}))
	require.NoError(t, err)
	shown := func(response *httptest.ResponseRecorder) string {
		return strings.ReplaceAll(response.Body.String(), " ", "")
	}

	assert.Contains(t, shown(w.do("GET experiments/search")), `"name":"Default"`)
	assert.Equal(t, []string{"tags.`mlgate.default` = 'true' AND tags.`mlflow.namespace` = 'team-a'", "tags.`mlflow.namespace` = 'team-a'"}, searched)
	assert.Contains(t, shown(w.do("GET registered-models/get?name=churn.v2")), `{"name":"churn.v2","version":"1","source":"models:/first/3"`)
	assert.Contains(t, shown(w.do("GET logged-models/m-1")), `{\"name\":\"churn.v2\"`)
	assert.Contains(t, shown(w.do("GET /api/3.0/mlflow/datasets/d-1")), `"name":"golden"`)
	assert.Equal(t, http.StatusOK, w.do(`POST registered-models/alias {"name":"churn.v2"}`).Code)
}

func TestWhatVersion2StoredStillOpens(t *testing.T) {
	text, err := os.ReadFile("testdata/stored-v2.json")
	require.NoError(t, err)
	var fixture map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(text, &fixture))

	w := newWorld(t, isolation.Config{})
	w.isolator, err = isolation.New(isolation.Config{}, http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if found := fixture[r.URL.RequestURI()]; found != nil {
			fmt.Fprintf(rw, "%s", found)
		} else {
			w.ServeHTTP(rw, r)
		}
	}))
	require.NoError(t, err)
	for path, stored := range map[string]string{"/5/a/notes": "/5/a/notes", "/6/a/notes": "/6/mlgate-p2p43gahzyecn33ud3chfiu74e/a/notes"} {
		require.Equal(t, http.StatusOK, w.do("GET "+files+path).Code)
		assert.Equal(t, files+stored, w.sent)
	}
}
