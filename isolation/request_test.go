package isolation_test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mlgate/mlgate/isolation"
)

const run = `"run_id":"` + ownRun + `"`

func TestRequestsAsClientsSendThem(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	const metric = `{` + run + `,"value":NaN,"step":9223372036854775807}`
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(metric)
	require.NoError(t, err)
	for _, body := range []string{
		metric, "\uFEFF" + metric, utf16, utf16[2:], strconv.Quote(metric),
		`{"value":NaN, "step":9223372036854775807, "runId":"` + ownRun + `"}`,
		`{"runId":"` + ownRun + `",` + metric[1:],
	} {
		w.sends("POST runs/log-metric?ns=team-a "+body, "runs/log-metric "+metric)
	}
	w.sends(`POST runs/update {"status":5,"run_uuid":"`+ownRun+`"}`, `runs/update {"run_uuid":"`+ownRun+`","status":5}`)
	w.sends(`GET runs/get?ns=team-a {"runId":"`+ownRun+`"}`, "runs/get?run_id="+ownRun)
	w.sends("HEAD runs%2Fget?run_id="+ownRun, "runs/get?run_id="+ownRun)
	assert.Equal(t, http.MethodGet, w.passed.Method)
	w.sends("GET artifacts/list?path=a;b%20c%zz%&run_id="+ownRun, "artifacts/list?path=a%3Bb+c%25zz%25&run_id="+ownRun)
	for _, id := range []string{`"1"`, `1`, `"01"`, `" +1"`, `1.0`} {
		w.sends(`POST experiments/delete {"experiment_id":`+id+`}`, `experiments/delete {"experiment_id":"1"}`)
	}
}

func TestAmbiguousRequestsAreRefused(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for request, cause := range map[string]string{
		`POST runs/delete {` + run + `,"run_id":"` + theirRun + `"}`:          "given twice",
		`POST runs/delete {` + run + `,"runId":"` + theirRun + `"}`:           "different values",
		`POST runs/update {` + run + `,"runUuid":"` + theirRun + `"}`:         "different values",
		`POST runs/delete?run_id=` + theirRun + ` {` + run + `}`:              "query and the body disagree",
		`GET runs/get?x=1 {` + run + `}`:                                      "both a query and a body",
		`GET runs/get?run_id=` + ownRun + `&run_id=` + theirRun:               "single string",
		`GET runs/get?run_id=%ff`:                                             "UTF-8",
		`GET experiments/search {"max_results":1,"maxResults":2}`:             "two spellings",
		`PATCH logged-models/m-own {"model_id":"` + theirModel + `"}`:         "different values",
		`POST runs/search {"experiment_ids":[["2"]]}`:                         "for parameter 'experiment_ids'",
		`POST runs/log-batch {` + run + `,"metrics":[[{"model_id":"m"}]]}`:    "for parameter 'metrics'",
		`POST runs/delete {"run_id":null}`:                                    "Missing value for required parameter 'run_id'",
		`POST runs/delete [1]`:                                                "not a JSON object",
		`POST experiments/search {"filter":"name = '\ud800'"}`:                "surrogate",
		`POST experiments/delete {"experiment_id":"２"}`:                       "Invalid experiment ID",
		`POST experiments/delete {"experiment_id":"0_2"}`:                     "Invalid experiment ID",
		`POST /api/3.0/mlflow/issues/search {}`:                               "experiment_id",
		`POST /api/3.0/mlflow/traces/search {"locations":[{"type":"OTHER"}]}`: "Missing value",
	} {
		w.refuses(request, http.StatusBadRequest, cause)
	}
}

func TestOurFieldsComeBeforeABadOne(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.sends(`POST experiments/search {"order_by":[5],"filter":"name = 'x'"}`,
		"experiments/search {\"filter\":\"tags.`mlflow.namespace` = 'team-a' AND name = 'team-a.x'\",\"order_by\":[5]}")
	w.sends(`POST experiments/create {"x":1,"tags":[{"key":"k","value":5}],"name":"n"}`,
		`experiments/create {"name":"team-a.n","tags":[`+ourTag+`,{"key":"mlgate.folder","value":"mlgate-…"},{"key":"k","value":5}],"x":1}`)
}

func TestLimitsAreNamed(t *testing.T) {
	w := newWorld(t, isolation.Config{MaxBodyBytes: 200_000})
	w.refuses(`POST runs/search {"x":"`+strings.Repeat("x", 200_000)+`"}`, http.StatusRequestEntityTooLarge, "limit of 200000 bytes")
	w.refuses(`POST runs/search {"filter":"`+strings.Repeat("x", 70_000)+`"}`, http.StatusRequestEntityTooLarge, "limit of 65536 bytes")
	w.refuses(`POST runs/search {"x":`+strings.Repeat("[", 101), http.StatusBadRequest, "limit of 100")
	w.refuses("GET model-versions/search?filter=source_path+LIKE+'"+strings.Repeat("%25", 2000)+"'", http.StatusRequestEntityTooLarge, "limit of 1024 bytes")
	ids := []string{}
	for i := range 10_001 {
		ids = append(ids, strconv.Itoa(i+10))
	}
	w.lookups = nil
	w.refuses(`POST runs/search {"experiment_ids":[`+strings.Join(ids, ",")+`]}`, http.StatusBadRequest, "limit of 10000 different IDs")
	assert.Empty(t, w.lookups)

	file := strings.Repeat("x", 300_000)
	w.sends("PUT /api/2.0/mlflow-artifacts/artifacts/1/f "+file, "/api/2.0/mlflow-artifacts/artifacts/1/f "+file)
}

func TestALargeBodyThatStallsIsGivenUp(t *testing.T) {
	w := newWorld(t, isolation.Config{Timeout: time.Millisecond})
	w.scope.Call.Operation = "POST 2.0/mlflow/runs/search"
	result := make(chan error, 1)
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		_, err := w.isolator.Serve(rw, r, w.scope)
		result <- err
	}))
	defer server.Close()
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	require.NoError(t, err)
	defer conn.Close()
	_, _ = fmt.Fprintf(conn, "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 9000000\r\n\r\n%1100000s", "")
	assert.ErrorContains(t, <-result, "i/o timeout")
}

func TestMLflowGetsNoneOfTheCallersHeaders(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.do("GET /get-artifact?path=f&run_id="+ownRun, "Authorization", "Bearer x", "Cookie", "DS=x", "X-Api-Key", "x", "Origin", "https://x",
		"X-Descope-User-Id", "x", "X-Mlflow-Workspace", "team-a", "Connection", "X-Mlflow-Workspace", "Range", "bytes=1-")
	assert.Equal(t, http.Header{"User-Agent": {"test"}, "Range": {"bytes=1-"}}, w.passed.Header)
	assert.Empty(t, w.passed.Host)
}

func TestOwnersAreRememberedForTheStatedTimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		lookups := func(request, of string) (n int) {
			w.lookups = nil
			require.Equal(t, http.StatusOK, w.do(request).Code)
			return strings.Count(strings.Join(w.lookups, " "), of)
		}
		w.extra = map[string]string{api + "traces/tr-" + ownRun + "/info": `{"trace_info":{"request_id":"tr-` + ownRun + `","experiment_id":"1"}}`}
		const logMetric, setTag = `POST runs/log-metric {` + run + `}`, `POST experiments/set-experiment-tag {"experiment_id":"1","key":"k"}`
		assert.Equal(t, 1, lookups(logMetric, "runs/get"))
		assert.Zero(t, lookups(logMetric, "GET"))
		assert.Zero(t, lookups(setTag, "GET"))
		time.Sleep(10 * time.Second)
		assert.Zero(t, lookups(logMetric, "GET"))
		assert.Equal(t, 1, lookups(setTag, "experiments/get"))
		time.Sleep(5 * time.Minute)
		assert.Equal(t, 1, lookups(logMetric, "runs/get"))
		for range 2 {
			assert.Equal(t, 1, lookups(`GET registered-models/get-latest-versions?name=churn`, "registered-models/get"))
			assert.Equal(t, 1, lookups("GET traces/tr-"+ownRun+"/info", "traces/"))
			assert.Zero(t, lookups("GET traces/tr-"+ownRun+"/info", "traces/"))
			time.Sleep(5 * time.Second)
		}

		w.scope.Namespace = "team-b"
		w.refuses(logMetric, http.StatusNotFound, ownRun)
	})
}
