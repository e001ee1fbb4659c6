package isolation_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

// Requests that write or delete the tag @, by the kind of object.
var (
	experimentTagWrites = []string{
		`POST experiments/create {"name":"n","tags":[{"key":"@","value":"v"}]}`,
		`POST experiments/set-experiment-tag {"experiment_id":"1","key":"@","value":"v"}`,
	}
	modelTagWrites = []string{
		`POST registered-models/create {"name":"n","tags":[{"key":"@","value":"v"}]}`,
		`POST registered-models/set-tag {"name":"churn","key":"@","value":"v"}`,
	}
	versionTagWrites = []string{
		`POST model-versions/create {"name":"churn","source":"models:/m-own","tags":[{"key":"@","value":"v"}]}`,
		`POST model-versions/set-tag {"name":"churn","version":"1","key":"@","value":"v"}`,
	}
	runTagWrites = []string{
		`POST runs/create {"experiment_id":"1","tags":[{"key":"@","value":"v"}]}`,
		`POST runs/set-tag {` + run + `,"key":"@","value":"v"}`,
		`POST runs/log-batch {` + run + `,"tags":[{"key":"@","value":"v"}]}`,
	}
	traceTagWrites = []string{
		`PATCH traces/tr-own/tags {"key":"@","value":"v"}`,
		`PATCH traces/tr-own {"tags":[{"key":"@","value":"v"}]}`,
		`POST /api/3.0/mlflow/traces {"trace":{"trace_info":{"trace_location":{"mlflow_experiment":{"experiment_id":"1"}},` +
			`"trace_id":"tr-new","tags":{"@":"v"}}}}`,
	}
	loggedModelTagWrites = []string{
		`POST logged-models {"experiment_id":"1","tags":[{"key":"@","value":"v"}]}`,
		`PATCH logged-models/m-own/tags {"tags":[{"key":"@","value":"v"}]}`,
	}
	datasetTagWrites = []string{
		`POST /api/3.0/mlflow/datasets/create {"name":"n","tags":"{\"@\":\"v\"}"}`,
		`PATCH /api/3.0/mlflow/datasets/d-own/tags {"tags":"{\"@\":7}"}`,
	}
)

func TestLookalikesOfGuardedTagsAreRefused(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	padded := "mlflow.namespace" + strings.Repeat(" ", 5000)
	for _, c := range []struct {
		key      string
		requests []string
	}{
		{"mlflow.nameßpace", experimentTagWrites},
		{"mlflow.nameßpace", modelTagWrites},
		{"mlflow.nameßpace", versionTagWrites},
		{"mlflow.nameßpace", datasetTagWrites},
		{"mlflow.namespache", datasetTagWrites},
		{padded, datasetTagWrites},
		{padded[:300] + "cut off by the column", datasetTagWrites},
		{"mlgate.mæker", modelTagWrites},
		{"mlgate.defavlt", experimentTagWrites},
		{"mlgate.adøpted", experimentTagWrites},
		{"mlflow.prompt.iß_prompt", modelTagWrites},
		{"mlflow.prompt.iß_prompt", versionTagWrites},
		{"mlflow.ußer", runTagWrites},
		{"Descope.Email", runTagWrites},
		{"deßcope.roles", runTagWrites},
		{"mlfløw.artifactLocation", traceTagWrites},
		{"mlfløw.trace.archiveLocation", traceTagWrites},
		// mlgate checks or rewrites the values of these.
		{"mlflow.ißueDetection.schedule", experimentTagWrites},
		{"mlflow.modelversions", loggedModelTagWrites},
		{"_MLFLOW_experiment_ids", modelTagWrites},
	} {
		for _, request := range c.requests {
			w.refuses(strings.Replace(request, "@", c.key, 1), http.StatusBadRequest, "is reserved")
		}
	}
}

func TestEachTagThatMlgateStoresIsGuarded(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.scope.InCatalog = true
	w.do(`POST experiments/create {"name":"n"}`)
	keys := regexp.MustCompile(`mlgate\.[\w.]+`).FindAllString(w.sent, -1)
	assert.NotEmpty(t, keys)
	for _, key := range keys {
		lookalike := strings.Replace(key, "a", "á", 1)
		w.refuses(strings.Replace(experimentTagWrites[1], "@", lookalike, 1), http.StatusBadRequest, "is reserved")
	}
	w.refuses(strings.Replace(experimentTagWrites[1], "@", "MLGATE.future", 1), http.StatusBadRequest, "is reserved")
}

func TestLookalikesOfFileTagsAreRefusedInSpans(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	header := []string{"X-Mlflow-Experiment-Id", "1", "Content-Type", "application/x-protobuf"}
	for _, key := range []string{"mlfløw.artifactLocation", "ｍｌｆｌｏｗ．ａｒｔｉｆａｃｔＬｏｃａｔｉｏｎ"} {
		w.refuses("POST /v1/traces "+protoSpan("c", "mlflow.traceTag."+key, "x"), http.StatusBadRequest, "is reserved", header...)
		w.refuses("POST /v1/traces "+wire(1, wire(1, wire(1, wire(1, key)))), http.StatusBadRequest, "is reserved", header...)
	}
	assert.Equal(t, http.StatusOK, w.do("POST /v1/traces "+protoSpan("c", "mlflow.traceTag.模型.版本", "x"), header...).Code)
}

func TestKeysInOtherScriptsPass(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for _, key := range []string{"模型.版本", "точность", "précision", "ölçü.birim", "độ_chính_xác", "模型loss", strings.Repeat("模型版本", 8)} {
		for _, requests := range [][]string{
			experimentTagWrites, modelTagWrites, versionTagWrites, runTagWrites, traceTagWrites, loggedModelTagWrites, datasetTagWrites,
		} {
			for _, request := range requests {
				assert.Equal(t, http.StatusOK, w.do(strings.Replace(request, "@", key, 1)).Code, request)
				assert.Contains(t, w.sent, key, request)
			}
		}
	}
}

func TestALookalikeIsDeletedOnlyIfItIsStoredAsItsOwnTag(t *testing.T) {
	const key = "mlflow.nameßpace"
	const tags = `"tags":[` + ourTag + `,{"key":"` + key + `","value":"v"}]`
	for _, c := range []struct{ request, lookup, object string }{
		{
			`POST experiments/delete-experiment-tag {"experiment_id":"1","key":"@"}`,
			api + "experiments/get?experiment_id=1", `{"experiment":{"experiment_id":"1",` + tags + `}}`,
		},
		{
			`DELETE registered-models/delete-tag {"name":"churn","key":"@"}`,
			api + "registered-models/get?name=team-a.churn", `{"registered_model":{"name":"team-a.churn",` + tags + `}}`,
		},
		{
			`DELETE model-versions/delete-tag {"name":"churn","version":"2","key":"@"}`,
			api + "model-versions/get?name=team-a.churn&version=2", `{"model_version":{` + tags + `}}`,
		},
		{
			`POST runs/delete-tag {` + run + `,"key":"@"}`,
			api + "runs/get?run_id=" + ownRun, `{"run":{"info":{"run_id":"` + ownRun + `","experiment_id":"1"},"data":{` + tags + `}}}`,
		},
		{
			`DELETE traces/tr-own/tags {"key":"@"}`,
			api + "traces/tr-own/info", `{"trace_info":{"request_id":"tr-own","experiment_id":"1",` + tags + `}}`,
		},
		{
			`DELETE logged-models/m-own/tags/@`,
			api + "logged-models/m-own", `{"model":{"info":{"model_id":"m-own","experiment_id":"1",` + tags + `}}}`,
		},
		{
			`DELETE /api/3.0/mlflow/datasets/d-own/tags/@`, "/api/3.0/mlflow/datasets/d-own",
			fmt.Sprintf(`{"dataset":{"dataset_id":"d-own","tags":%q}}`, `{"mlflow.namespace":"team-a","`+key+`":"v"}`),
		},
	} {
		w := newWorld(t, isolation.Config{})
		w.refuses(strings.Replace(c.request, "@", key, 1), http.StatusBadRequest, "is reserved")

		w.extra = map[string]string{c.lookup: c.object}
		assert.Equal(t, http.StatusOK, w.do(strings.Replace(c.request, "@", key, 1)).Code, c.request)
		assert.NotNil(t, w.passed, c.request)
		w.refuses(strings.Replace(c.request, "@", "mlflow.namespace", 1), http.StatusBadRequest, "is reserved")
		w.refuses(strings.Replace(c.request, "@", "mlflow.næmespace", 1), http.StatusBadRequest, "is reserved")
	}
}
