package faults_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

// The limits are written out, as docs/outages.md states them.
const maxBodyBytes = 64 << 20

// A limit is tried with a request of its size, and with one that is larger by one.
type limit struct {
	name    string
	size    int
	status  int
	request func(size int) request
}

// filled returns format, with as many x in place of its %s as make it size bytes long.
func filled(size int, format string) string {
	return fmt.Sprintf(format, strings.Repeat("x", size-len(format)+len("%s")))
}

func graphQL(query, variables string) request {
	return postf("/graphql", `{"query":%q,"variables":%s}`, query, variables)
}

// gzippedSpans returns an export request that unpacks to size bytes, all in an unknown field.
func gzippedSpans(experiment string, size int) request {
	const field = 15
	padding := size - protowire.SizeTag(field) - protowire.SizeVarint(uint64(size))
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = w.Write(protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), make([]byte, padding)))
	_ = w.Close()
	return request{http.MethodPost, "/v1/traces", packed.String(), http.Header{
		"Content-Type": {"application/x-protobuf"}, "Content-Encoding": {"gzip"}, "X-Mlflow-Experiment-Id": {experiment},
	}}
}

func statedLimits(experiment, run string) []limit {
	const tooLarge, invalid = http.StatusRequestEntityTooLarge, http.StatusBadRequest
	// Where it can be, the request is a write, which would show in MLflow if it passed.
	const setTag = api2 + "runs/set-tag"
	tagWith := func(key, extra string) string {
		return fmt.Sprintf(`{"run_id":%q,"key":%q,"value":"v","extra":%s}`, run, key, extra)
	}
	getRun := func(selections string) string {
		return fmt.Sprintf(`{mlflowGetRun(input:{runId:%q}){%s}}`, run, selections)
	}
	return []limit{
		{"body", maxBodyBytes, tooLarge, func(n int) request { return post(setTag, filled(n, tagWith("body", `"%s"`))) }},
		{"unpacked spans", maxBodyBytes, tooLarge, func(n int) request { return gzippedSpans(experiment, n) }},
		{"JSON nesting", 100, invalid, func(n int) request {
			return post(setTag, tagWith("nesting", strings.Repeat("[", n-1)+strings.Repeat("]", n-1)))
		}},
		{"JSON values", 1_000_000, invalid, func(n int) request {
			return post(setTag, tagWith("values", "["+repeated(n-5, "0")+"]"))
		}},
		// IDs that cannot exist count too, and spare MLflow their lookups.
		{"IDs", 10_000, invalid, func(n int) request {
			return postf(api3+"traces/batchGetInfos", `{"trace_ids":[%s]}`, joined(n, `"_%d"`))
		}},
		{"filter", 64 << 10, tooLarge, func(n int) request {
			return postf(api2+"experiments/search", `{"max_results":1,"filter":%q}`, filled(n, "name = '%s'"))
		}},
		{"name", 4 << 10, tooLarge, func(n int) request {
			return postf(api2+"experiments/create", `{"name":%q}`, filled(n, "%s"))
		}},
		{"listed tag key", 4 << 10, tooLarge, func(n int) request {
			return postf(api2+"runs/log-batch", `{"run_id":%q,"tags":[{"key":%q,"value":"v"}]}`, run, filled(n, "%s"))
		}},
		{"serialized scorer", 4 << 20, tooLarge, func(n int) request {
			return postf(api3+"scorers/register", `{"experiment_id":%q,"name":"s","serialized_scorer":%q}`, experiment, filled(n, `{"name":"%s"}`))
		}},
		{"rewritten tag", 64 << 10, tooLarge, func(n int) request {
			return postf(api2+"registered-models/create", `{"name":%q,"tags":[{"key":"_mlflow_experiment_ids","value":%q}]}`, run, filled(n, "%s"))
		}},
		{"GraphQL text", 100 << 10, invalid, func(n int) request { return graphQL(filled(n, "{__typename} #%s"), "{}") }},
		{"GraphQL tokens", 15_000, invalid, func(n int) request { return graphQL("{__typename "+strings.Repeat("#\n", n-3)+"}", "{}") }},
		{"GraphQL nesting", 32, invalid, func(n int) request {
			return graphQL("{"+strings.Repeat("...{", n-1)+"__typename"+strings.Repeat("}", n), "{}")
		}},
		{"GraphQL selections", 5000, invalid, func(n int) request { return graphQL(getRun(repeated(n-1, "__typename")), "{}") }},
		{"GraphQL root fields", 25, invalid, func(n int) request { return graphQL("{"+joined(n, "f%d:__typename")+"}", "{}") }},
		{"GraphQL input nesting", 32, invalid, func(n int) request {
			return graphQL("{mlflowSearchRuns(input:{orderBy:"+strings.Repeat("[", n)+strings.Repeat("]", n)+"}){__typename}}", "{}")
		}},
		{"GraphQL inputs", 1 << 20, invalid, func(n int) request {
			return graphQL("query($in:MlflowSearchRunsInput){mlflowSearchRuns(input:$in){__typename}}",
				`{"in":`+filled(n-1, `{"pageToken":"%s"}`)+"}") // Each input counts one byte more.
		}},
	}
}

func TestLimits(t *testing.T) {
	mlflow := tagsMLflow.Get(t)
	stored, c := mlflow.OpenStore(t), startChild(t, mlflow.URL)
	experiment, run := c.editor.newRun(t)

	assertPast := func(t *testing.T, size, status int, send func() response) {
		t.Helper()
		before := stored.Read(t)
		got := send()
		assert.Equal(t, status, got.status, got)
		assert.Equal(t, "INVALID_PARAMETER_VALUE", got.text("error_code"))
		assert.Regexp(t, `limit (of|is) `+strconv.Itoa(size)+`\b`, got.text("message"))
		assert.Equal(t, before, stored.Read(t))
	}
	for _, l := range statedLimits(experiment, run) {
		t.Run(l.name, func(t *testing.T) {
			c := startChild(t, mlflow.URL)
			assertPast(t, l.size, l.status, func() response { return c.editor.send(t.Context(), l.request(l.size+1)) })

			got := c.editor.send(t.Context(), l.request(l.size))
			c.requireAlive(t)
			// MLflow may have a lower limit of its own.
			assert.NotEmpty(t, got.header.Get("Server"), "the answer is not MLflow's: %v", got)
			t.Logf("status %d, with a peak of %d MiB", got.status, c.peakMemory(t)>>20)
		})
	}
	t.Run("token", func(t *testing.T) {
		write := logMetric(run, "token", 0)
		assertPast(t, maxTokenBytes, http.StatusRequestEntityTooLarge, func() response {
			return bearer(c.URL, rig.TeamA, c.TooLongToken).send(t.Context(), write)
		})
		require.InDelta(t, maxTokenBytes, len(c.LargestToken), 8)
		bearer(c.URL, rig.TeamA, c.LargestToken).must(t, write)
	})
	t.Run("fields of a GET", func(t *testing.T) {
		const limit = 1 << 20
		withBody := func(size int) response {
			body := fmt.Sprintf(`{"run_id":%q`, run)
			return c.editor.send(t.Context(), request{
				method: http.MethodGet, path: api2 + "runs/get", body: body + strings.Repeat(" ", size-len(body)-1) + "}",
			})
		}
		assertPast(t, limit, http.StatusRequestEntityTooLarge, func() response { return withBody(limit + 1) })
		assert.Equal(t, run, withBody(limit).text("run", "info", "run_id"))
	})
	t.Run("growth by GraphQL aliases", func(t *testing.T) {
		c.editor.must(t, postf(api2+"runs/log-batch", `{"run_id":%q,"params":[%s]}`, run, joined(100, `{"key":"p%d","value":"%05000[1]d"}`)))
		aliased := func(n int) response {
			query := fmt.Sprintf(`{mlflowGetRun(input:{runId:%q}){run{data{params{%s}}}}}`, run, joined(n, "a%d:value"))
			return c.editor.send(t.Context(), graphQL(query, "{}"))
		}
		assertPast(t, 4, http.StatusBadRequest, func() response { return aliased(9) })
		assert.Greater(t, len(aliased(8).body), 4_000_000)
	})
	t.Run("body of no declared length", func(t *testing.T) {
		assertPast(t, maxBodyBytes, http.StatusRequestEntityTooLarge, func() response {
			body := filled(maxBodyBytes+1, `{"name":"chunked","extra":"%s"}`)
			return readResponse(c.editor.open(t.Context(), post(api2+"experiments/create", ""), io.MultiReader(strings.NewReader(body))))
		})
	})
	t.Run("spans that unpack to more than the memory cap", func(t *testing.T) {
		bomb := gzippedSpans(experiment, maxBodyBytes/2)
		bomb.body = strings.Repeat(bomb.body, 4*memoryCap/maxBodyBytes)
		assertPast(t, maxBodyBytes, http.StatusRequestEntityTooLarge, func() response { return c.editor.send(t.Context(), bomb) })
	})
	c.requireAlive(t)
}

func TestALargeBodyHoldsItsMemoryUntilItEnds(t *testing.T) {
	var holds atomic.Bool
	arrived := make(chan struct{})
	upstream := httptest.NewServer(intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.ContentLength < maxBodyBytes/2 || !holds.CompareAndSwap(false, true) {
			return false
		}
		close(arrived)
		hang(r)
		return true
	})(proxyTo(t, tagsMLflow.Get(t).URL, unpooled)))
	defer upstream.Close()
	c := startChild(t, upstream.URL)
	_, run := c.editor.newRun(t)
	padded := func(size int) request {
		return post(api2+"runs/update", filled(size, fmt.Sprintf(`{"run_id":%q,"extra":"%%s"}`, run)))
	}

	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	first := make(chan response, 1)
	go func() { first <- c.editor.send(ctx, padded(maxBodyBytes)) }()
	select {
	case <-arrived:
	case got := <-first:
		t.Fatalf("the first body did not reach MLflow: %v", got)
	}
	second := padded(maxBodyBytes)
	got := c.editor.send(t.Context(), second)
	assert.Equal(t, http.StatusTooManyRequests, got.status, got)
	assert.NotEmpty(t, got.header.Get("Retry-After"))
	c.editor.must(t, padded(4<<20))

	leave()
	assert.True(t, wait.Poll(func() bool { return c.editor.send(t.Context(), second).acknowledged() }))
}

func TestALargeBodyThatStallsIsGivenUp(t *testing.T) {
	g := rig.StartGate(t, tagsMLflow.Get(t), rig.GateConfig{Middleware: func(c *middleware.Config) { c.Isolation.Timeout = time.Second }})
	ctx, cancel := context.WithTimeout(t.Context(), wait.Timeout)
	defer cancel()
	never, end := io.Pipe()
	context.AfterFunc(ctx, func() { _ = end.Close() })
	body := io.MultiReader(strings.NewReader(strings.Repeat(" ", 4<<20)), never)

	got := readResponse(bearer(g.URL, rig.TeamA, g.Token(rig.AEditor)).open(ctx, post(api2+"experiments/create", ""), body))
	assert.Equal(t, http.StatusBadRequest, got.status, got)
	assert.Contains(t, got.text("message"), "could not be read")
}

// The sizes are the largest that mlflow/utils/validation.py and the server's handlers allow.
func TestTheClientsLargestRequestsPass(t *testing.T) {
	c := startChild(t, tagsMLflow.Get(t).URL)
	experiment, run := c.editor.newRun(t)
	const key = `"%0250d"`
	for name, r := range map[string]request{
		"1,000 metrics": postf(api2+"runs/log-batch", `{"run_id":%q,"metrics":[%s]}`,
			run, joined(1000, `{"key":`+key+`,"value":0.1,"timestamp":1,"step":1}`)),
		"100 parameters and 100 tags": postf(api2+"runs/log-batch", `{"run_id":%q,"params":[%s],"tags":[%s]}`,
			run, joined(100, `{"key":`+key+`,"value":"%06000[1]d"}`), joined(100, `{"key":`+key+`,"value":"%08000[1]d"}`)),
		"a dataset's profile of 16 MiB": postf(api2+"runs/log-inputs",
			`{"run_id":%q,"datasets":[{"dataset":{"name":"d","digest":"1","source_type":"t","source":"s","profile":%q}}]}`,
			run, strings.Repeat("x", 16<<20-1)),
		"a page of 1,000 runs in a filter": postf(api2+"runs/search", `{"experiment_ids":[%q],"filter":"run_id IN (%s)"}`,
			experiment, joined(1000, "'%032x'")),
	} {
		t.Run(name, func(t *testing.T) { c.editor.must(t, r) })
	}
}
