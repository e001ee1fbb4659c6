package isolation_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
)

func TestTheNamespaceTagIsReservedInEverySpelling(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	same := []string{"mlflow.namespace", `mlflow.n\u0061mespace`}
	lookalikes := []string{"MLFLOW.NAMESPACE", "mlflow.namespace ", "mlflow.námespace", "ｍlflow.nameſpace"}
	for _, key := range slices.Concat(same, lookalikes) {
		for _, request := range []string{
			`POST experiments/set-experiment-tag {"experiment_id":"1","key":"@","value":"team-b"}`,
			`POST experiments/delete-experiment-tag {"experiment_id":"1","key":"@"}`,
			`POST registered-models/set-tag {"name":"churn","key":"@","value":""}`,
			`DELETE model-versions/delete-tag {"name":"churn","key":"@"}`,
			`PATCH /api/3.0/mlflow/datasets/d-own/tags {"tags":"{\"@\":null}"}`,
		} {
			w.refuses(strings.Replace(request, "@", key, 1), http.StatusBadRequest, "is reserved")
		}
	}
	const create = `POST registered-models/create {"name":"n","tags":[{"key":"%s","value":"team-b"}]}`
	for _, key := range same { // as when an object is copied from team-b
		w.sends(fmt.Sprintf(create, key), `registered-models/create {"name":"team-a.n","tags":[`+ourTag+`]}`)
	}
	for _, key := range lookalikes {
		w.refuses(fmt.Sprintf(create, key), http.StatusBadRequest, "is reserved")
	}
	w.refuses("DELETE /api/3.0/mlflow/datasets/d-own/tags/mlflow%2Enamespace", http.StatusBadRequest, "is reserved")
	w.sends(`POST registered-models/create {"name":"n","tags":[`+ourTag+`]}`, `registered-models/create {"name":"team-a.n","tags":[`+ourTag+`]}`)
	w.sends(`POST /api/3.0/mlflow/datasets/create {"name":"n"}`,
		`/api/3.0/mlflow/datasets/create {"name":"n","tags":"{\"mlflow.namespace\":\"team-a\"}"}`)
	w.refuses(`POST registered-models/create {"name":" "}`, http.StatusBadRequest, "blank")
}

func TestOtherReservedTags(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for _, request := range []string{
		`POST registered-models/set-tag {"name":"churn","key":"mlflow.prompt.is_prompt","value":"true"}`,
		`POST model-versions/set-tag {"name":"greet","key":"mlflow.prompt.is_prompt","value":"false"}`,
		`POST model-versions/create {"name":"churn","source":"models:/m-own","tags":[{"key":"mlflow.prompt.is_prompt","value":"true"}]}`,
		`DELETE registered-models/delete-tag {"name":"greet","key":"mlflow.prompt.is_prompt"}`,
		`PATCH traces/tr-own/tags {"key":"mlflow.artifactLocation","value":"mlflow-artifacts:/2"}`,
		`POST experiments/set-experiment-tag {"experiment_id":"1","key":"mlgate.default","value":"true"}`,
		`POST runs/delete-tag {` + run + `,"key":"descope.email"}`,
	} {
		w.refuses(request, http.StatusBadRequest, "is reserved")
	}
	w.sends(`PATCH traces/tr-own {"tags":[{"key":"mlflow.artifactLocation","value":"x"}]}`, `traces/tr-own {"tags":[]}`)
}

var ada = access.Identity{
	Source: access.SourceDescope, ID: "U1", Username: "ada", Name: " Ada,\r\n100% Ł", Project: "P1",
	Roles: []string{"a,b", "c"}, Tenants: map[string]access.Tenant{"T2": {}, "T1": {}},
}.Named()

func TestRunsRecordTheVerifiedCaller(t *testing.T) {
	const forged = `POST runs/create {"experiment_id":"1","userId":"eve","tags":[{"key":"mlflow.user","value":"eve"},{"key":"descope.roles","value":"admin"}]}`
	const created = `runs/create {"experiment_id":"1","user_id":"%s","tags":[%s]}`
	const claims = `{"key":"descope.user_id","value":"U1"},{"key":"descope.username","value":"ada"},{"key":"descope.email","value":""},` +
		`{"key":"descope.name","value":" Ada,\r\n100% Ł"},{"key":"descope.roles","value":"a,b,c"},{"key":"descope.tenants","value":"T1,T2"}`

	w := newWorld(t, isolation.Config{})
	w.sends(forged, fmt.Sprintf(created, "ada", `{"key":"mlflow.user","value":"ada"}`))
	w.scope.Caller = ada
	w.sends(forged, fmt.Sprintf(created, "ada", `{"key":"mlflow.user","value":"ada"},`+claims))
	w.sends(`POST runs/log-batch {`+run+`,"tags":[{"key":"descope.email","value":"x"},{"key":"k","value":"v"}]}`,
		`runs/log-batch {`+run+`,"tags":[{"key":"k","value":"v"}]}`)
	w.sends(`POST runs/set-tag {`+run+`,"key":"mlflow.user","value":"eve"}`, "")

	w.scope.Caller.Roles = []string{strings.Repeat("é", 3000)}
	w.do(forged)
	assert.Contains(t, w.sent, `"`+strings.Repeat("é", 2498)+`…"`)

	w = newWorld(t, isolation.Config{KeepClientUser: true})
	w.scope.Caller = ada
	w.sends(forged, fmt.Sprintf(created, "eve", claims+`,{"key":"mlflow.user","value":"eve"}`))
}

func TestIdentityHeadersStayText(t *testing.T) {
	w := newWorld(t, isolation.Config{IdentityHeaders: true})
	w.scope.Caller = ada
	w.do("GET runs/get?run_id="+ownRun, "X-Descope-Permissions", "all")
	assert.Equal(t, http.Header{
		"User-Agent": {"test"}, "X-Descope-User-Id": {"U1"}, "X-Descope-Username": {"ada"}, "X-Descope-Email": {""},
		"X-Descope-Project-Id": {"P1"}, "X-Descope-Name": {"%20Ada%2C%0D%0A100%25 %C5%81"},
		"X-Descope-Roles": {"a%2Cb,c"}, "X-Descope-Tenants": {"T1,T2"},
	}, w.passed.Header)
}
