package faults_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

const (
	api2      = "/api/2.0/mlflow/"
	api3      = "/api/3.0/mlflow/"
	artifacts = "/api/2.0/mlflow-artifacts/artifacts/"
)

// unpooled leaves no connection of the tests' own to be mistaken for the gate's.
var unpooled = &http.Transport{DisableKeepAlives: true}

// A caller sends requests with one credential, to one namespace.
type caller struct {
	name, url, namespace string
	authorization        string
	jar                  http.CookieJar
}

func bearer(url, namespace, token string) caller {
	return caller{name: "bearer token", url: url, namespace: namespace, authorization: "Bearer " + token}
}

func (c caller) in(namespace string) caller {
	c.namespace = namespace
	return c
}

type request struct {
	method, path, body string
	header             http.Header
}

func get(path string) request { return request{method: http.MethodGet, path: path} }

func post(path, body string) request { return request{method: http.MethodPost, path: path, body: body} }

func postf(path, format string, args ...any) request { return post(path, fmt.Sprintf(format, args...)) }

func (r request) String() string {
	return fmt.Sprintf("%s %.2000s %v %.2000q", r.method, r.path, r.header, r.body)
}

type response struct {
	status int
	header http.Header
	body   string
	// err is set if the response broke off, or never came.
	err error
}

func (r response) String() string {
	return fmt.Sprintf("%d %.600s (error: %v)", r.status, r.body, r.err)
}

// acknowledged is what MLflow's SDK takes for success.
func (r response) acknowledged() bool {
	return r.err == nil && r.status == http.StatusOK && json.Valid([]byte(r.body))
}

func (r response) text(keys ...string) string {
	body, _ := jsontree.ParseResponse(r.body)
	return body.Get(keys...).Text()
}

func (c caller) open(ctx context.Context, r request, body io.Reader) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, r.method, c.url+r.path, body)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	if c.namespace != "" {
		req.Header.Set("X-Mlflow-Namespace", c.namespace)
	}
	if c.authorization != "" {
		req.Header.Set("Authorization", c.authorization)
	}
	maps.Copy(req.Header, r.header)
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return (&http.Client{Transport: unpooled, Jar: c.jar, CheckRedirect: stay}).Do(req)
}

func (c caller) send(ctx context.Context, r request) response {
	ctx, cancel := context.WithTimeout(ctx, 3*wait.Timeout)
	defer cancel()
	return readResponse(c.open(ctx, r, strings.NewReader(r.body)))
}

func readResponse(resp *http.Response, err error) response {
	if err != nil {
		return response{err: err}
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return response{resp.StatusCode, resp.Header, string(body), err}
}

// A tester is a test, or one case of a property.
type tester interface {
	require.TestingT
	Helper()
	Context() context.Context
}

func (c caller) must(t tester, r request) response {
	t.Helper()
	got := c.send(t.Context(), r)
	require.True(t, got.err == nil && got.status == http.StatusOK, "%v: %v", r, got)
	return got
}

// newRun returns a new run in a new experiment.
func (c caller) newRun(t tester) (experiment, run string) {
	t.Helper()
	experiment = c.must(t, postf(api2+"experiments/create", `{"name":%q}`, rand.Text())).text("experiment_id")
	return experiment, c.must(t, postf(api2+"runs/create", `{"experiment_id":%q}`, experiment)).text("run", "info", "run_id")
}

func logMetric(run, key string, step int64) request {
	return postf(api2+"runs/log-metric", `{"run_id":%q,"key":%q,"value":1,"timestamp":1,"step":%d}`, run, key, step)
}

// joined returns format, filled in with each of 1 to n, joined by commas.
func joined(n int, format string) string {
	var b strings.Builder
	for i := range n {
		if i > 0 {
			b.WriteByte(',')
		}
		fmt.Fprintf(&b, format, i+1)
	}
	return b.String()
}

// repeated returns item n times, joined by commas.
func repeated(n int, item string) string { return strings.Repeat(item+",", n-1) + item }
