package isolation

import (
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/table"
)

var (
	byTags      = newTagScheme("a")
	byWorkspace = workspaceScheme("a")
)

// newTestPlanner returns a planner for "METHOD address body" in the namespace a. An address
// with no leading slash is below /api/2.0/mlflow/.
func newTestPlanner(t *testing.T, s scheme, request string) *planner {
	t.Helper()
	parts := append(strings.SplitN(request, " ", 3), "")
	if !strings.HasPrefix(parts[1], "/") {
		parts[1] = api2 + parts[1]
	}
	r := httptest.NewRequest(parts[0], parts[1], strings.NewReader(parts[2]))
	row := table.Match(r.Method, r.URL.Path)
	require.NotNil(t, row, request)
	msg, err := message.Read(r, row, message.Limits{MaxBytes: 1 << 20, Memory: memory.NewBudget(1<<30).Open(t.Context(), "a")})
	require.NoError(t, err)
	caller := access.Identity{Source: "oidc", ID: "ada"}.Named()
	return &planner{setting: &setting{cfg: &Config{}, scheme: s, namespace: "a", caller: caller}, row: row, msg: msg, resource: row.Resource}
}

// describe returns one line for each thing that a plan needs.
func describe(p plan) (lines []string) {
	if p.usesDefault {
		lines = append(lines, "the default experiment")
	}
	for _, needed := range p.permissions {
		lines = append(lines, fmt.Sprintf("may %s %s", needed.verb, needed.resource))
	}
	for _, t := range p.targets {
		policy := map[missingPolicy]string{tolerateMissing: ", or missing", allowNew: ", or new", dropMissing: ", or dropped"}[t.ifMissing]
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s %s %s%s", t.verb, t.kind, t.id, policy)))
	}
	return lines
}

func TestWhatARequestNames(t *testing.T) {
	const run = "0123456789abcdef0123456789abcdef"
	for _, c := range []struct {
		scheme  scheme
		request string
		want    []string
	}{
		{byTags, `POST runs/log-metric {"runUuid":"r","model_id":"m-1"}`, []string{"update run r", "update logged model m-1"}},
		{byTags, `POST runs/search {"experiment_ids":[" 01",2,"2"]}`, []string{"list experiment 1, or missing", "list experiment 2, or missing"}},
		{byTags, `POST runs/create {}`, []string{"update experiment 0"}},
		{byTags, `GET registered-models/get?name=m`, []string{"get model or prompt a.m, or missing"}},
		{byWorkspace, `GET registered-models/get?name=m`, []string{"get model or prompt m, or missing"}},
		{byTags, `POST registered-models/create {"name":"m"}`, []string{"new model or prompt a.m"}},
		{byTags, `POST model-versions/create {"name":"m","source":"models:/n@best"}`, []string{"update model or prompt a.m", "get model or prompt a.n"}},
		{byTags, `POST model-versions/create {"name":"m","source":"s3://b/1/` + run + `/artifacts"}`, []string{"update model or prompt a.m", "get run " + run}},
		{byTags, `GET experiments/search`, []string{"the default experiment", "may list experiments"}},
		{byTags, `GET model-versions/search?filter=name%3D'm'`, []string{"searched model a.m, or missing", "may list models"}},
		{byWorkspace, `GET model-versions/search?filter=name%3D'm'`, []string{"may list models"}},
		{byTags, "GET registered-models/search?filter=tag.`mlflow.prompt.is_prompt`%3D'true'", []string{"may list prompts"}},
		{byTags, `PATCH logged-models/m-1/tags {"tags":[{"key":"k"}]}`, []string{"get logged model m-1", "update logged model"}},
		{byTags, `POST runs/delete-tag {"run_id":"r","key":"MLflow.user"}`, []string{"update run r", "tag to delete MLflow.user"}},
		{byTags, `POST /api/3.0/mlflow/issues {"experiment_id":"1","issue_id":"iss-1"}`, []string{"update experiment 1", "get issue iss-1, or new"}},
		{byTags, `PUT /api/2.0/mlflow-artifacts/artifacts/1/f`, []string{"update artifact path 1/f"}},
		{byWorkspace, `GET /api/2.0/mlflow-artifacts/artifacts/skills/s`, []string{"may get skills"}},
		{byTags, `PUT /api/3.0/mlflow/scorers/online-config {"experiment_id":"1","name":"s","sample_rate":1}`, []string{"update experiment 1", "scorer to run s, or missing"}},
		{byTags, `PUT /api/3.0/mlflow/scorers/online-config {"experiment_id":"1","name":"s","sample_rate":0}`, []string{"update experiment 1"}},
	} {
		p := newTestPlanner(t, c.scheme, c.request)
		require.NoError(t, p.planObjects(), c.request)
		got := describe(p.take())
		require.NoError(t, p.planValues(), c.request)
		if got = append(got, describe(p.take())...); p.search.resource != "" {
			got = append(got, "may list "+string(p.search.resource))
		}
		assert.Equal(t, c.want, got, c.request)
	}
}

func TestWhatPlanningAloneRefuses(t *testing.T) {
	for request, want := range map[string]string{
		`POST runs/update {}`:                                          "Missing value for required parameter 'run_id'",
		`GET experiments/get?experiment_id=x`:                          "must be a valid integer",
		`POST experiments/create {"name":" "}`:                         "cannot be blank",
		`POST experiments/create {"name":"n","artifact_location":"/"}`: "does not allow the artifact_location",
		`POST experiments/search {"filter":"a OR b"}`:                  "Invalid clause",
		`POST runs/set-tag {"run_id":"r","key":"mlgate.maker"}`:        "is reserved",
		`GET artifacts/list?run_id=r&path=../x`:                        "must be relative",
		`POST model-versions/create {"name":"m","source":"/etc"}`:      "refused the source",
		`POST /api/3.0/mlflow/issues/search {}`:                        "Missing value",
	} {
		p := newTestPlanner(t, byTags, request)
		err := p.planObjects()
		if err == nil {
			err = p.planValues()
		}
		assert.ErrorContains(t, err, want, request)
	}
}

func TestALookupDecidesWhatASourceMayBe(t *testing.T) {
	for isPrompt, want := range map[bool]string{true: "Invalid prompt source", false: "refused the source"} {
		p := newTestPlanner(t, byTags, `POST model-versions/create {"name":"m","source":"/etc"}`)
		require.NoError(t, p.planObjects())
		first := p.take()
		require.NoError(t, p.planNext(&first, resolution{objects: []object{{ownership: owned, prompt: isPrompt}}}))
		assert.ErrorContains(t, p.planValues(), want)
	}
}

func parseJSON(t *testing.T, text string) *jsontree.Value {
	t.Helper()
	body, err := jsontree.ParseResponse(text)
	require.NoError(t, err)
	return body
}

const tagged = `"tags":[{"key":"mlflow.namespace","value":"a"}]`

func TestWhatAResponseNames(t *testing.T) {
	for _, c := range []struct {
		scheme        scheme
		request, body string
		want          []string
	}{
		{byTags, "GET experiments/search", `{"experiments":[{` + tagged + `}]}`, nil},
		{byTags, "GET model-versions/search", `{"model_versions":[{"name":"a.m",` + tagged + `}]}`, []string{"may list models", "model of a version a.m, or missing"}},
		{byWorkspace, "GET model-versions/search", `{"model_versions":[{"name":"m"}]}`, []string{"may list models"}},
		{byTags, "GET /api/3.0/mlflow/scorers/list", `{"scorers":[{"experiment_id":7}]}`, []string{"list experiment 7, or dropped"}},
	} {
		p := newTestPlanner(t, c.scheme, c.request)
		require.NoError(t, p.planResponse(parseJSON(t, c.body)))
		assert.Equal(t, c.want, describe(p.take()), c.request)
	}
	for s, foreign := range map[scheme]string{byTags: `{"name":"a.x"}`, byWorkspace: `{"workspace":"b"}`} {
		err := newTestPlanner(t, s, "GET experiments/search").planResponse(parseJSON(t, `{"experiments":[`+foreign+`]}`))
		assert.ErrorContains(t, err, "withheld")
	}
}
