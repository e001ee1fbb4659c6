package isolation_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/isolation"
)

const (
	traces       = "/api/3.0/mlflow/traces"
	searchTraces = "POST " + traces + `/search {"locations":[{"mlflow_experiment":{"experiment_id":"1"}}]}`
)

func hexID(n int) string { return fmt.Sprintf("%032x", n) }

func runIn(experiment string, n int) string {
	return fmt.Sprintf(`{"info":{"run_id":%q,"experiment_id":%q},"data":{}}`, hexID(n), experiment)
}

func traceIn(experiment string, n int) string {
	return fmt.Sprintf(`{"trace_id":"tr-%s","trace_location":{"mlflow_experiment":{"experiment_id":%q}}}`, hexID(n), experiment)
}

func tagRun(n int) string { return `POST runs/set-tag {"run_id":"` + hexID(n) + `","key":"k"}` }
func tagTrace(n int) string {
	return "PATCH " + traces + "/tr-" + hexID(n) + `/tags {"key":"k"}`
}

func createTrace(experiment string, n int) string {
	return "POST " + traces + ` {"trace":{"trace_info":` + traceIn(experiment, n) + `}}`
}

// count returns how many lookups since it was last called have text in their address.
func (w *world) count(text string) int {
	n := strings.Count(strings.Join(w.lookups, " "), text)
	w.lookups = nil
	return n
}

// The stub's lookups know none of these runs and traces.
func TestOwnersAreLearnedFromResponses(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for _, c := range []struct{ request, response, own, foreign string }{
		{`POST runs/search {"experiment_ids":["1","2"]}`, `{"runs":[` + runIn("1", 1) + "," + runIn("2", 2) + `]}`, tagRun(1), tagRun(2)},
		{`POST runs/create {"experiment_id":"0"}`, `{"run":` + runIn("7", 3) + `}`, tagRun(3), tagRun(4)},
		{searchTraces, `{"traces":[` + traceIn("1", 1) + "," + traceIn("2", 2) + `]}`, tagTrace(1), tagTrace(2)},
		{createTrace("1", 3), `{"trace":{"trace_info":` + traceIn("1", 3) + `}}`, tagTrace(3), tagTrace(4)},
		{
			`POST logged-models {"experiment_id":"1"}`, `{"model":{"info":{"model_id":"m-1","experiment_id":"1"}}}`,
			"DELETE logged-models/m-1", "DELETE logged-models/m-2",
		},
	} {
		w.response, w.scope.Namespace = respondWith(http.StatusOK, c.response), "team-a"
		assert.Equal(t, strings.Replace(c.response, `"7"`, `"0"`, 1), w.do(c.request).Body.String())
		w.response = nil
		assert.Equal(t, http.StatusOK, w.do(c.own).Code, c.request)
		w.refuses(c.foreign, http.StatusNotFound, "")
		w.scope.Namespace = "team-b"
		w.refuses(c.own, http.StatusNotFound, "")
	}
}

func TestATraceThatComesBackElsewhereIsNotItsOldOwners(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, slowSearch := newWorld(t, isolation.Config{}), make(chan struct{})
		found := respondWith(http.StatusOK, `{"traces":[`+traceIn("1", 1)+`]}`)
		w.response = found
		w.do(searchTraces)
		w.response = nil
		w.before = func(rw http.ResponseWriter, r *http.Request) bool {
			if r.URL.Path == traces+"/search" {
				<-slowSearch
				found(rw, r)
			}
			return r.URL.Path == traces+"/search"
		}
		search := w.start("team-a", w.newRequest(searchTraces))
		time.Sleep(time.Millisecond)

		// The trace has been deleted, unseen by this replica.
		require.Equal(t, http.StatusOK, (<-w.start("team-b", w.newRequest(createTrace("2", 1)))).Code)
		w.refuses(tagTrace(1), http.StatusNotFound, "")
		close(slowSearch)
		<-search
		w.refuses(tagTrace(1), http.StatusNotFound, "")
	})
}

func TestATraceIsNotCachedUnderAnotherSpelling(t *testing.T) {
	lower := "tr-" + ownRun
	for ours, theirs := range map[string]string{lower: "tr-" + strings.ToUpper(ownRun), "tr-" + strings.ToUpper(ownRun): lower} {
		w := newWorld(t, isolation.Config{})
		named := func(text, id string) string { return strings.ReplaceAll(text, "tr-"+hexID(0), id) }
		w.response = respondWith(http.StatusOK, named(`{"traces":[`+traceIn("1", 0)+`]}`, ours))
		w.do(searchTraces)
		w.response, w.scope.Namespace = nil, "team-b"
		require.Equal(t, http.StatusOK, w.do(named(createTrace("2", 0), theirs)).Code)
		w.scope.Namespace = "team-a"
		w.refuses(named(tagTrace(0), ours), http.StatusNotFound, "")
	}
}

func TestWhetherATraceIDIsFreeIsNeverCached(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.response = respondWith(http.StatusOK, `{"traces":[`+traceIn("1", 1)+`]}`)
	w.do(searchTraces)
	w.extra = map[string]string{api + "traces/tr-" + hexID(1) + "/info": `{"trace_info":` + traceIn("2", 1) + `}`}
	w.refuses(createTrace("1", 1), http.StatusBadRequest, "cannot be used")
}

func TestTracesAreLookedUpInBatches(t *testing.T) {
	proto := []string{"X-Mlflow-Experiment-Id", "1", "Content-Type", "application/x-protobuf"}
	export := "POST /v1/traces " + protoSpan("\xaa") + protoSpan("\xbb") + protoSpan("\xcc")
	info := func(id, experiment string) string {
		return strings.Replace(traceIn(experiment, 0), "tr-"+hexID(0), id, 1)
	}
	w := newWorld(t, isolation.Config{})
	batchFinds := func(infos ...string) {
		w.extra = map[string]string{traces + "/batchGetInfos": `{"trace_infos":[` + strings.Join(infos, ",") + `]}`}
	}

	batchFinds(info("tr-"+ownRun, "1"))
	assert.Equal(t, http.StatusOK, w.do(export, proto...).Code)
	assert.Equal(t, 1, w.count("traces/"))

	batchFinds(info("tr-"+ownRun, "1"), info(theirTrace, "2"))
	w.refuses(export, http.StatusBadRequest, "cannot be used", proto...)
	assert.Equal(t, 1, w.count("traces/"))

	batchFinds(info(strings.ToUpper(theirTrace), "2")) // Only lookups can tell which ID the database took it for.
	w.refuses(export, http.StatusBadRequest, "cannot be used", proto...)
	assert.Equal(t, 4, w.count("traces/"))
}

func TestRunsAreLookedUpInBatches(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.extra = map[string]string{}
	var runs, query []string
	for n := range 10 {
		w.extra[api+"runs/get?run_id="+hexID(n)] = `{"run":` + runIn("1", n) + `}`
		runs, query = append(runs, runIn("1", n)), append(query, "run_ids="+hexID(n))
	}
	w.extra[api+"runs/search"] = `{"runs":[` + strings.Join(runs, ",") + `]}`
	request := "metrics/get-history-bulk-interval?" + strings.Join(query, "&")
	w.sends("GET "+request, request)
	assert.Equal(t, 2, w.count("runs/"))

	require.Equal(t, http.StatusOK, w.do("GET "+request+"&run_ids="+theirRun).Code)
	assert.NotContains(t, w.sent, theirRun)
}

func TestConcurrentLookupsOfARunAreMerged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, answer := newWorld(t, isolation.Config{}), make(chan struct{})
		w.before = func(_ http.ResponseWriter, r *http.Request) bool {
			if strings.HasSuffix(r.URL.Path, "runs/get") {
				<-answer
			}
			return false
		}
		var writes []<-chan *httptest.ResponseRecorder
		for range 64 {
			writes = append(writes, w.start("team-a", w.newRequest(`POST runs/log-metric {`+run+`}`)))
		}
		close(answer)
		for _, write := range writes {
			assert.Equal(t, http.StatusOK, (<-write).Code)
		}
		assert.Equal(t, 1, w.count("runs/get"))
	})
}

func TestAMergedLookupDoesNotHideANewRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, answer, isCreated := newWorld(t, isolation.Config{}), make(chan struct{}), false
		w.before = func(rw http.ResponseWriter, r *http.Request) bool {
			if isCreated || !strings.Contains(r.URL.RawQuery, ownRun) {
				return false
			}
			<-answer
			respondWith(http.StatusNotFound, `{"error_code":"RESOURCE_DOES_NOT_EXIST"}`)(rw, r)
			return true
		}
		early := w.start("team-a", w.newRequest(`POST runs/log-metric {`+run+`}`))
		isCreated = true
		late := w.start("team-a", w.newRequest(`POST runs/log-metric {`+run+`}`))
		close(answer)
		assert.Equal(t, http.StatusNotFound, (<-early).Code)
		assert.Equal(t, http.StatusOK, (<-late).Code)
	})
}

// answerAsLookups makes the stub answer forwarded reads from what it has stored.
func (w *world) answerAsLookups() {
	w.before = func(_ http.ResponseWriter, r *http.Request) bool {
		r.Header.Del("User-Agent")
		return false
	}
}

func TestAReadIsItsOwnLookup(t *testing.T) {
	for request, foreign := range map[string][2]string{
		"GET runs/get?run_id=" + ownRun:        {theirRun, hexID(1)},
		"GET experiments/get?experiment_id=1":  {"2", "99"},
		"GET registered-models/get?name=churn": {"legacy", "missing"},
		"GET logged-models/m-own":              {theirModel, "m-" + hexID(1)},
	} {
		w := newWorld(t, isolation.Config{})
		w.answerAsLookups()
		assert.Equal(t, http.StatusOK, w.do(request).Code, request)
		prefix := request[:strings.LastIndexAny(request, "=/")+1]
		assert.Equal(t, 1, w.count(strings.TrimPrefix(prefix, "GET ")), request)

		other, missing := w.do(prefix+foreign[0]), w.do(prefix+foreign[1])
		assert.Equal(t, http.StatusNotFound, other.Code, request)
		assert.Equal(t, other.Body.String(), strings.ReplaceAll(missing.Body.String(), foreign[1], foreign[0]))
	}

	w := newWorld(t, isolation.Config{})
	w.answerAsLookups()
	w.permissions = []string{"get prompts"}
	w.refuses("GET registered-models/get?name=churn", http.StatusForbidden, "may not get models")
}

func TestAVersionProvesItsOwnerOnceItsModelWasSeen(t *testing.T) {
	const alias = "registered-models/alias?alias=best&name="
	version := func(name, tags string) string {
		return `{"model_version":{"name":"` + name + `","tags":[` + tags + `]}}`
	}
	w := newWorld(t, isolation.Config{})
	w.answerAsLookups()
	w.extra = map[string]string{
		api + alias + "team-a.churn":  version("team-a.churn", ourTag),
		api + alias + "team-a.legacy": version("team-a.legacy", ourTag), // adopt was stopped.
		api + alias + "team-a.greet":  version("team-a.greet", ourTag),  // It lacks its prompt's tag.
	}
	w.permissions = []string{"get models"}
	for _, lookups := range []int{1, 0} {
		assert.Equal(t, http.StatusOK, w.do("GET "+alias+"churn").Code)
		assert.Equal(t, lookups, w.count("registered-models/get"))
		w.refuses("GET "+alias+"legacy", http.StatusNotFound, "")
		w.refuses("GET "+alias+"greet", http.StatusForbidden, "may not get prompts")
		w.lookups = nil
	}
}

func TestAVersionWithoutItsPromptsTagNeedsThePermissionOnPrompts(t *testing.T) {
	w := newWorld(t, isolation.Config{Mode: isolation.Workspaces})
	w.extra = map[string]string{
		"/api/3.0/mlflow/workspaces/team-a":      "{}",
		api + "registered-models/get?name=greet": stored[api+"registered-models/get?name=team-a.greet"],
	}
	w.permissions, w.response = []string{"get models"}, respondWith(http.StatusOK, `{"model_version":{"name":"greet"}}`)
	assert.Equal(t, http.StatusForbidden, w.do("GET model-versions/get?name=greet&version=1").Code)
}
