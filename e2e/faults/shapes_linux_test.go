package faults_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// costlyShapes are requests within the limits on size and count, which a careless reader
// would take far more than their size to serve.
func costlyShapes(experiment, run string) map[string]func() request {
	const large, many = 60 << 20, 900_000
	fill := func(unit string) string { return strings.Repeat(unit, large/len(unit)) }
	searchRuns := func(selections string) request {
		return graphQL(fmt.Sprintf(`{mlflowSearchRuns(input:{experimentIds:[%q]}){runs{%s}}}`, experiment, selections), "{}")
	}
	return map[string]func() request{
		"a wide object": func() request {
			return postf(api2+"runs/update", `{%s,"runId":%q}`, joined(many, `"k%d":0`), run)
		},
		"many tags": func() request {
			return postf(api2+"runs/log-batch", `{"run_id":%q,"tags":[%s]}`, run, joined(many/3, `{"key":"k%d","value":"v"}`))
		},
		"many clauses": func() request {
			return postf(api2+"experiments/search", `{"filter":%q}`, strings.Repeat("name='a' ", 3000)+strings.Repeat(" ", 30_000))
		},
		"one missing ID many times": func() request {
			return postf(api3+"traces/batchGetInfos", `{"trace_ids":[%s]}`, repeated(many, `"_"`))
		},
		"many missing IDs in one error": func() request {
			return postf(api3+"traces/batchGetInfos", `{"trace_ids":[%s]}`, joined(10_000, `"_%04000d"`))
		},
		"a query that repeats the body": func() request {
			return postf(api2+"runs/search?"+strings.Repeat("experiment_ids=0&", 9000),
				`{"experiment_ids":[%s,"0"]}`, repeated(many, experiment))
		},
		"many assessments in a wide object": func() request {
			return postf(api3+"traces", `{%s,"trace":{"trace_info":{"trace_id":"tr-wide","assessments":[%s],`+
				`"trace_location":{"mlflow_experiment":{"experiment_id":%q}}}}}`,
				joined(many, `"%05x":0`), joined(9000, `{"assessment_id":"_%d"}`), experiment)
		},
		"a deep and large scorer": func() request {
			return postf(api3+"scorers/register", `{"experiment_id":%q,"serialized_scorer":"%s\"%s\"%s"}`,
				experiment, strings.Repeat("[", 99), strings.Repeat("x", 4_000_000), strings.Repeat("]", 99))
		},
		"a path of many segments": func() request {
			return postf(api2+"artifacts/presigned-upload-url", `{"run_id":%q,"path":"%s"}`, run, fill("a/"))
		},
		"a tag key that grows when folded": func() request {
			return postf(api2+"runs/set-tag", `{"run_id":%q,"value":"v","key":"%s"}`, run, fill("\uFDFA"))
		},
		"a listed tag key that grows when folded": func() request {
			return postf(api2+"runs/log-batch", `{"run_id":%q,"tags":[{"value":"v","key":"%s"}]}`, run, fill("\uFDFA"))
		},
		"a span attribute that grows when folded": func() request {
			r := postf("/v1/traces", `{"resourceSpans":[{"resource":{"attributes":[{"key":"%s"}]}}]}`, fill("\uFDFA"))
			r.header = http.Header{"X-Mlflow-Experiment-Id": {experiment}}
			return r
		},
		"a name that grows when quoted": func() request { return postf(api2+"experiments/create", `{"name":"é%s"}`, fill("<")) },
		"a key that grows when quoted": func() request {
			return postf(api2+"runs/update", `{"run_id":%q,"é%s":0}`, run, fill("<"))
		},
		"a body that grows as a query": func() request {
			return request{method: http.MethodGet, path: api2 + "runs/get", body: fmt.Sprintf(`{"run_id":%q,"k":"%s"}`, run, fill("<"))}
		},
		"a key repeated in a query": func() request {
			return request{method: http.MethodGet, path: api2 + "runs/get", body: fmt.Sprintf(`{"run_id":%q,"%s":[%s]}`,
				run, strings.Repeat("k", 10_000), repeated(many, "0"))}
		},
		"a long GraphQL alias":   func() request { return searchRuns(strings.Repeat("a", 8<<20) + ":info{runName}") },
		"a modest GraphQL alias": func() request { return searchRuns(strings.Repeat("a", 50_000) + ":info{runName}") },
		"many GraphQL aliases":   func() request { return searchRuns("info{" + joined(2000, "a%d:runName") + "}") },
		"many GraphQL directives": func() request {
			query := "query($v:Boolean){" + repeated(2000, "...f") + "} fragment f on Query{__typename" + strings.Repeat("@skip(if:$v)", 1000) + "}"
			return graphQL(query, "{"+joined(many, `"v%d":0`)+`,"v":false}`)
		},
		"a long GraphQL number": func() request {
			return graphQL("{"+repeated(2000, "...f")+"} fragment f on Query{mlflowSearchRuns(input:{maxResults:"+fill("1")+"})}", "{}")
		},
	}
}

// spareMLflow answers the costly requests itself, since MLflow would take minutes over them.
// The gate's lookups are small, and pass.
func spareMLflow(w http.ResponseWriter, r *http.Request) bool {
	const small, runs = 10_000, 30_000
	switch {
	case r.URL.Path == "/graphql":
		fmt.Fprintf(w, `{"data":{"f0":{"runs":[%s]}}}`, joined(runs, `{"info":{"runName":"%0100d"}}`))
	case r.ContentLength > small || len(r.RequestURI) > small:
		start, _ := io.ReadAll(io.LimitReader(r.Body, 1<<20))
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprintf(w, `{"error_code":"INVALID_PARAMETER_VALUE","message":%q}`, strings.ToValidUTF8(string(start), ""))
	default:
		return false
	}
	return true
}

func TestCostlyShapesStayWithinTheCaps(t *testing.T) {
	upstream := httptest.NewServer(intercept(spareMLflow)(proxyTo(t, tagsMLflow.Get(t).URL, unpooled)))
	defer upstream.Close()
	for name, shape := range costlyShapes(startChild(t, upstream.URL).editor.newRun(t)) {
		t.Run(name, func(t *testing.T) {
			c, r := startChild(t, upstream.URL), shape()
			require.LessOrEqual(t, len(r.body), maxBodyBytes)
			got := c.editor.send(t.Context(), r)
			c.requireAlive(t)
			assert.NoError(t, got.err)
			assert.Less(t, got.status, http.StatusInternalServerError, got)
			t.Logf("a peak of %d MiB for %d MiB: %.150s", c.peakMemory(t)>>20, len(r.body)>>20, got)
		})
	}
}
