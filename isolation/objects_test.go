package isolation_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
)

func TestAnotherNamespacesObjectIsAMissingOne(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.response = func(rw http.ResponseWriter, _ *http.Request) {
		respondWith(http.StatusNotFound, fmt.Sprintf(`{"message":%q}`, "No "+w.sent))(rw, nil)
	}
	for _, c := range []struct{ request, theirs, missing string }{
		{"GET runs/get?run_id=@", theirRun, strings.Repeat("c", 32)},
		{`POST runs/delete {"run_id":"@"}`, theirRun, strings.Repeat("c", 32)},
		{`POST runs/log-batch {` + run + `,"metrics":[{},{"modelId":"@"}]}`, theirModel, "m-none"},
		{"GET logged-models/@", theirModel, "m-none"},
		{"GET /api/2.0/mlflow-artifacts/artifacts/@/f", "2", "9"},
		{"PUT /api/2.0/mlflow-artifacts/artifacts/@/f", "2", "9"},
		{"GET registered-models/get?name=@", "legacy", "none"},
		{`DELETE registered-models/delete {"name":"@"}`, "legacy", "none"},
	} {
		missing := w.do(strings.Replace(c.request, "@", c.missing, 1))
		theirs := w.do(strings.Replace(c.request, "@", c.theirs, 1))
		assert.Equal(t, http.StatusNotFound, theirs.Code, c.request)
		assert.Equal(t, strings.Replace(missing.Body.String(), c.missing, c.theirs, 1), theirs.Body.String())
		assert.NotContains(t, theirs.Body.String(), "team-a.")
		if strings.HasPrefix(c.request, "GET") {
			// It is a whole word wherever it is sent: in a path, in a query, or after a name's prefix.
			assert.NotRegexp(t, `[/=.]`+c.theirs+`($|[/?& ])`, w.sent)
		} else {
			assert.Nil(t, w.passed, c.request)
		}
	}
	w.response = nil
	w.sends(`POST runs/search {"experiment_ids":["1","2"]}`, `runs/search {"experiment_ids":["1","2147483647"]}`)
	w.sends(`POST runs/search {}`, `runs/search {"experiment_ids":["2147483647"]}`)
}

func TestExperimentZeroIsTheNamespacesOwn(t *testing.T) {
	w := newWorld(t, isolation.Config{KeepClientUser: true})
	w.sends(`POST runs/create {"user_id":"u"}`, `runs/create {"experiment_id":"7","user_id":"u"}`)
	w.sends(`GET experiments/get?experiment_id=00`, `experiments/get?experiment_id=7`)
	for given, want := range map[string]string{",0,": ",7,", ",7,0,": ",7,", ",10,": ",10,"} {
		const request = `registered-models/set-tag {"name":"%sgreet","key":"_mlflow_experiment_ids","value":%q}`
		w.sends("POST "+fmt.Sprintf(request, "", given), fmt.Sprintf(request, "team-a.", want))
	}
	w.refuses("PUT /api/2.0/mlflow-artifacts/artifacts/0/f", http.StatusNotFound, "")
}

func TestModelsAndPromptsHaveSeparatePermissions(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.permissions = []string{"get prompts", "list prompts", "update prompts"}
	const isPrompt = `{"key":"mlflow.prompt.is_prompt","value":"true"}`

	w.sends("GET registered-models/get?name=greet", "registered-models/get?name=team-a.greet")
	w.refuses("GET registered-models/get-latest-versions?name=churn", http.StatusForbidden, "oidc:user:ada may not get models.community.mlflow.org")
	assert.Equal(t, http.StatusOK, w.do("GET registered-models/search?filter=tags.`mlflow.prompt.is_prompt`='true'").Code)
	w.refuses("GET registered-models/search?filter=tag.`mlflow.prompt.is_prompt`!='true'+AND+tag.`mlflow.prompt.is_prompt`='true'",
		http.StatusForbidden, "list models")
	w.refuses("GET registered-models/search?filter=tags.`mlflow.prompt.is_prompt`!='falſe'", http.StatusForbidden, "list models")
	w.response = respondWith(http.StatusOK, `{"registered_models":[{"name":"team-a.churn","tags":[`+ourTag+`]}]}`)
	assert.Equal(t, http.StatusForbidden, w.do("GET registered-models/search?filter=tags.`mlflow.prompt.is_prompt`='true'").Code)
	w.response = nil
	w.refuses(`POST registered-models/create {"name":"greet","tags":[`+isPrompt+`]}`, http.StatusBadRequest, "RESOURCE_ALREADY_EXISTS")
	w.refuses(`POST registered-models/create {"name":"new","tags":[`+isPrompt+`]}`, http.StatusForbidden, "create prompts")
	w.sends(`POST model-versions/create {"name":"greet","source":"dummy-source"}`,
		`model-versions/create {"name":"team-a.greet","source":"dummy-source","tags":[`+ourTag+`,`+isPrompt+`]}`)

	w.permissions = []string{"get experiments", "update models"}
	w.sends(`PATCH logged-models/m-own/tags {"tags":[{"key":"mlflow.modelVersions","value":"[{\"name\": \"churn\"}]"}]}`,
		`logged-models/m-own/tags {"tags":[{"key":"mlflow.modelVersions","value":"[{\"name\": \"team-a.churn\"}]"}]}`)
	w.refuses(`PATCH logged-models/m-own/tags {"tags":[{"key":"k"}]}`, http.StatusForbidden, "update experiments")
}

func TestOnlyTheMakerOrAnAdminChangesASharedObject(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.scope.InCatalog = true
	w.permissions = []string{"get experiments", "update experiments", "create experiments"}
	changes := []string{`POST runs/log-metric {` + run + `}`, "PUT /api/2.0/mlflow-artifacts/artifacts/1/f", "DELETE logged-models/m-own"}

	w.scope.Caller = access.Identity{Source: "descope", ID: "bo", Teams: []string{"B"}}.Named()
	for _, change := range changes {
		w.refuses(change, http.StatusForbidden, "its maker, descope:team:A")
	}
	w.refuses(`POST runs/create {}`, http.StatusForbidden, "only an admin")
	w.sends("GET runs/get?run_id="+ownRun, "runs/get?run_id="+ownRun)
	const made = `experiments/create {"name":"team-a.n","tags":[` + ourTag + `,{"key":"mlgate.folder","value":"mlgate-…"},{"key":"mlgate.maker","value":"%s"}]}`
	const forged = `POST experiments/create {"name":"n","tags":[{"key":"mlgate.maker","value":"descope:team:A"}]}`
	w.sends(forged, fmt.Sprintf(made, "descope:team:B"))

	w.scope.Caller = access.Identity{Source: "descope", ID: "cy", Teams: []string{"B", "A"}}.Named()
	w.sends(forged, fmt.Sprintf(made, "descope:user:cy"))
	for _, change := range changes {
		assert.Equal(t, http.StatusOK, w.do(change).Code, change)
	}

	w.scope.Caller, w.permissions = access.Identity{Source: "descope", ID: "admin"}.Named(), nil
	for _, change := range changes {
		assert.Equal(t, http.StatusOK, w.do(change).Code, change)
	}
}

func TestAssessmentsStayWithTheirTrace(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	const start = `/api/3.0/mlflow/traces {"trace":{"trace_info":{"trace_location":{"mlflow_experiment":{"experiment_id":"1"}},` +
		`"trace_id":"tr-own","assessments":[{"assessment_id":"%[1]s"},{"assessment_id":"a-own","overrides":"%[1]s"}]}}}`
	derived := sha256.Sum256([]byte("tr-own/a-theirs"))
	w.sends("POST "+fmt.Sprintf(start, "a-theirs"), fmt.Sprintf(start, fmt.Sprintf("a-%x", derived[:16])))
	w.refuses(`POST /api/3.0/mlflow/traces/tr-own/assessments {"assessment":{"assessmentName":"iss-theirs"}}`, http.StatusNotFound, "iss-theirs")
}
