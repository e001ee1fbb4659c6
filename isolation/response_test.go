package isolation_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

func TestResponsesShowTheNamesThatUsersKnow(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	const model = `{"registered_model":{"name":"%[1]steam-a.churn","description":"team-a.x","tags":[` + ourTag +
		`],"latest_versions":[{"name":"%[1]steam-a.churn","source":"models:/%[1]sold/1"}]}}`
	w.response = respondWith(http.StatusOK, fmt.Sprintf(model, "team-a."))
	assert.JSONEq(t, fmt.Sprintf(model, ""), w.do("GET registered-models/get?name=churn").Body.String())

	w.response = respondWith(http.StatusOK, `{"experiment":`+experiment("7", "team-a.Default", `{"key":"mlgate.default"},`+ourTag)+`}`)
	assert.JSONEq(t, `{"experiment":`+strings.Replace(experiment("7", "Default", ourTag), `"7"`, `"0"`, 1)+`}`, w.do("GET experiments/get?experiment_id=0").Body.String())
	const dataset = `{"dataset":{"name":"team-a.d","tags":"{%s\"mlflow.namespace\":\"team-a\"}"}}`
	w.response = respondWith(http.StatusOK, fmt.Sprintf(dataset, `\"mlgate.adopted\":\"x\",`))
	assert.JSONEq(t, fmt.Sprintf(dataset, ""), w.do("GET /api/3.0/mlflow/datasets/d-own").Body.String())

	const logged = `{"model":{"info":{"tags":[{"key":"mlflow.modelVersions","value":"[{\"name\": \"%sa\"}, {\"name\": \"older\"}]"}]}}}`
	w.response = respondWith(http.StatusOK, fmt.Sprintf(logged, "team-a."))
	assert.JSONEq(t, fmt.Sprintf(logged, ""), w.do("GET logged-models/m-own").Body.String())

	w.response = respondWith(http.StatusBadRequest, `{"message":"Model (name=team-a.team-a.x) exists: ('team-a.team-a.x', 'my-team-a.')"}`)
	assert.JSONEq(t, `{"message":"Model (name=team-a.x) exists: ('team-a.x', 'my-team-a.')"}`,
		w.do(`POST registered-models/create {"name":"team-a.x"}`).Body.String())
}

func TestMySQLReportsATakenNameAsOtherDatabasesDo(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	const duplicate = `{"message":"(1062, \"Duplicate entry 'default-%steam-a.x' for key 'PRIMARY'\")"}`
	w.response = respondWith(http.StatusBadRequest, fmt.Sprintf(duplicate, "team-a."))
	assert.JSONEq(t, fmt.Sprintf(duplicate, ""), w.do(`POST registered-models/create {"name":"team-a.x"}`).Body.String())

	const rename = `POST registered-models/rename {"name":"churn","new_name":"team-a.x"}`
	w.response = respondWith(http.StatusServiceUnavailable, `{"message":"(pymysql.err.OperationalError) (1761, \"Foreign key constraint\")"}`)
	got := w.do(rename)
	assert.Equal(t, http.StatusBadRequest, got.Code)
	assert.Contains(t, got.Body.String(), "RESOURCE_ALREADY_EXISTS")
	assert.Contains(t, got.Body.String(), "(name=team-a.x)")

	w.response = respondWith(http.StatusServiceUnavailable, `{"message":"(pymysql.err.OperationalError) (2013, \"Lost connection\")"}`)
	assert.Equal(t, http.StatusServiceUnavailable, w.do(rename).Code)
}

func TestAResponseFromOutsideTheNamespaceIsWithheld(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for request, body := range map[string]string{
		"GET experiments/search":              `{"experiments":[` + experiment("1", "team-a.one", ourTag) + "," + experiment("3", "team-a.secret", "") + `]}`,
		"GET registered-models/search":        `{"registered_models":[{"name":"secret"}]}`,
		"GET model-versions/search":           `{"model_versions":[{"name":"team-b.secret"}]}`,
		"GET /api/3.0/mlflow/datasets/search": `{"datasets":[{"name":"secret","tags":"{}"}]}`,
	} {
		w.response = respondWith(http.StatusOK, body)
		response := w.do(request)
		assert.Equal(t, http.StatusInternalServerError, response.Code, request)
		assert.NotContains(t, response.Body.String(), "secret")
	}
	w.response = respondWith(http.StatusOK, `{"scorers":[{"experiment_id":2},{"experiment_id":1},{}]}`)
	assert.JSONEq(t, `{"scorers":[{"experiment_id":1}]}`, w.do("GET /api/3.0/mlflow/scorers/list").Body.String())
}

func TestAnUnusableResponseIsAnOutage(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for name, response := range map[string]http.HandlerFunc{
		"garbage":     respondWith(http.StatusOK, "<html>"),
		"half":        respondWith(http.StatusOK, `{"experiments":[`),
		"bad gateway": respondWith(http.StatusBadGateway, ""),
		"broken off":  func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		w.response = response
		got := w.do("GET experiments/search")
		assert.Equal(t, http.StatusServiceUnavailable, got.Code, name)
		assert.NotEmpty(t, got.Header().Get("Retry-After"), name)
	}
}

func TestGraphQLFieldsAreCheckedAsTheirTwins(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	query := func(q string) string { return fmt.Sprintf(`POST /graphql {"query":%q}`, q) }
	w.response = respondWith(http.StatusOK, `{"data":{"f0":{"run":{"experiment":`+experiment("1", "team-a.one", ourTag)+`,"modelVersions":[
		{"name":"team-b.secret","tags":[]},{"name":"team-a.churn","tags":[`+ourTag+`]}]}}},"errors":null}`)
	nested := query(`{r: mlflowGetRun(input: {runId: "` + ownRun + `"}) {run {experiment {tags: name} modelVersions {name}}}}`)
	assert.JSONEq(t, `{"data":{"r":{"run":{"experiment":{"tags":"one"},"modelVersions":[{"name":"churn"}]}}},"errors":null}`, w.do(nested).Body.String())

	w.permissions = []string{"get experiments"}
	assert.Contains(t, w.do(nested).Body.String(), `"modelVersions":[]`)
	w.refuses(query(`{mlflowSearchModelVersions {modelVersions {name}}}`), http.StatusForbidden, "list models")
	w.permissions = []string{"list experiments"}
	w.refuses(query(`{mlflowSearchRuns {runs {experiment {name}}}}`), http.StatusForbidden, "get experiments")
	w.refuses(query(`{__schema {types {name}}}`), http.StatusForbidden, "__schema")

	w.response = nil
	w.do(query(`query($ids: [String] = "2") {...f} fragment f on Query {mlflowSearchRuns(input: {experimentIds: $ids}) {runs {__typename}}}`))
	assert.Contains(t, w.sent, `"variables":{"f0":{"experimentIds":["2147483647"]}}`)
}

func TestShowingTheDefaultExperimentCreatesNone(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	const prompt = `{"registered_model":{"name":"%sgreet","tags":[` + ourTag + `,{"key":"_mlflow_experiment_ids","value":"%s"}]}}`
	w.response = respondWith(http.StatusOK, fmt.Sprintf(prompt, "team-a.", ",7,17,"))
	w.extra = map[string]string{api + "experiments/search": "{}"}
	assert.JSONEq(t, fmt.Sprintf(prompt, "", ",7,17,"), w.do("GET registered-models/get?name=greet").Body.String())
	assert.Zero(t, w.count("POST"))
	w.extra = nil
	assert.JSONEq(t, fmt.Sprintf(prompt, "", ",0,17,"), w.do("GET registered-models/get?name=greet").Body.String())
}
