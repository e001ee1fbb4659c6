package adopt_test

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/adopt"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/middleware"
)

// A stub answers reads by "path" or by "path?query", and notes writes. What adopt does to a
// real MLflow is tested in e2e/operate.
type stub struct {
	responses map[string]string
	writes    []string
}

func (s *stub) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	route := strings.TrimPrefix(r.URL.Path, "/api/2.0/mlflow/")
	if r.Method != http.MethodGet {
		body, _ := io.ReadAll(r.Body)
		s.writes = append(s.writes, path.Base(route)+" "+strings.TrimSpace(string(body)))
		return
	}
	query := r.URL.Query()
	response := cmp.Or(s.responses[route+"?"+query.Get("name")+query.Get("page_token")], s.responses[route])
	switch {
	case strings.Contains(response, "INVALID_PARAMETER_VALUE"):
		w.WriteHeader(http.StatusBadRequest)
	case response == "" && strings.Contains(route, "/get"):
		w.WriteHeader(http.StatusNotFound)
		response = `{"error_code": "RESOURCE_DOES_NOT_EXIST"}`
	}
	fmt.Fprint(w, cmp.Or(response, "{}"))
}

func (s *stub) plan(t *testing.T, undo bool, patterns ...string) (*adopt.Plan, mlflow.Client) {
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	proxy, err := middleware.NewProxy(server.URL)
	require.NoError(t, err)
	client := mlflow.New(proxy)
	plan, err := adopt.Make(t.Context(), client, adopt.Request{Namespace: "team-a", Patterns: patterns, Kinds: mlflow.Kinds, Undo: undo})
	require.NoError(t, err)
	return plan, client
}

func TestWhatTheFirstReleaseAdoptedCanBeUndone(t *testing.T) {
	stored, err := os.ReadFile("testdata/adopted-v1.json")
	require.NoError(t, err)
	s := &stub{responses: map[string]string{"registered-models/search": string(stored)}}
	plan, _ := s.plan(t, false, "*")
	assert.Empty(t, plan.Changes)

	plan, client := s.plan(t, true, "churn", "fraud")
	require.NoError(t, plan.Apply(t.Context(), client, func(int, int) {}))
	assert.Equal(t, []string{
		`delete-tag {"key":"mlflow.namespace","name":"team-a.churn"}`,
		`rename {"name":"team-a.churn","new_name":"churn"}`,
		`delete-tag {"key":"mlgate.adopted","name":"churn"}`,
		`rename {"name":"team-a.fraud","new_name":"team-a::fraud"}`,
		`delete-tag {"key":"mlgate.adopted","name":"team-a::fraud"}`,
	}, s.writes)
}

func TestPatternsMatchWholeNamesOnEveryPage(t *testing.T) {
	s := &stub{responses: map[string]string{
		"experiments/search":      `{"experiments": [{"name": "/a/b"}, {"name": "a.b"}], "next_page_token": "next"}`,
		"experiments/search?next": `{"experiments": [{"name": "aéb"}, {"name": "[a]\\b"}]}`,
	}}
	for pattern, want := range map[string][]string{
		"*": {"/a/b", `[a]\b`, "a.b", "aéb"}, "/*": {"/a/b"}, "a.b": {"a.b"}, "a?b": {"a.b", "aéb"}, `[a]\*`: {`[a]\b`}, "a": nil,
	} {
		plan, _ := s.plan(t, false, pattern)
		var got []string
		for _, c := range plan.Changes {
			got = append(got, c.Object.Name)
		}
		assert.Equal(t, want, got, pattern)
	}
}

func TestClashesKeepAPlanFromBeingApplied(t *testing.T) {
	const tagged = `"tags": [{"key": "mlflow.namespace", "value": "team-a"}]`
	s := &stub{responses: map[string]string{
		"experiments/search": `{"experiments": [
			{"experiment_id": "1", "name": "old", "artifact_location": "mlflow-artifacts:/elsewhere"},
			{"experiment_id": "2", "name": "team-a.old", "lifecycle_stage": "deleted", ` + tagged + `}]}`,
		"registered-models/search": `{"registered_models": [
			{"name": "Case"}, {"name": "team-a::upgraded", ` + tagged + `}, {"name": "team-a::twin", ` + tagged + `}, {"name": "twin"}]}`,
		"registered-models/get?team-a.Case":      `{"registered_model": {"name": "team-a.case"}}`,
		"registered-models/get?team-a::upgraded": `{"error_code": "INVALID_PARAMETER_VALUE", "message": "no colons"}`,
	}}
	plan, client := s.plan(t, false, "*")
	require.Len(t, plan.Clashes, 4)
	for i, want := range []string{"mlflow gc", "takes another's name for the same", "no colons", `model "team-a::twin" has or gets that name`} {
		assert.Contains(t, plan.Clashes[i], want)
	}
	assert.Contains(t, strings.Join(plan.Warnings, "\n"), "--location")
	assert.Error(t, plan.Apply(t.Context(), client, func(int, int) {}))
	assert.Empty(t, s.writes)
}
