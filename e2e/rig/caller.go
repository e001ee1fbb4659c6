package rig

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// A Caller sends requests to MLflow or to a gate, always with the same headers.
//
// Its methods take a request as one line, "METHOD address body". An address with no leading
// slash is below /api/2.0/mlflow/. Any args are filled in as [fmt.Sprintf] does. With none,
// the line is sent as it is, so it may hold percent-encoding.
type Caller struct {
	T      testing.TB
	URL    string
	Client *http.Client

	header http.Header
}

// NewCaller returns a caller that sends JSON to url, with no credential.
func NewCaller(t testing.TB, url string) Caller {
	return Caller{t, url, &http.Client{}, http.Header{"Content-Type": {"application/json"}}}
}

// Caller returns one for an account of the gate, in a namespace.
func (g *Gate) Caller(t testing.TB, account, namespace string) Caller {
	return NewCaller(t, g.URL).WithToken(g.Token(account)).WithNamespace(namespace)
}

// WorkspaceCaller is Caller with the namespace in MLflow's workspace header, as the SDK sends it.
func (g *Gate) WorkspaceCaller(t testing.TB, account, namespace string) Caller {
	return NewCaller(t, g.URL).WithToken(g.Token(account)).With(workspaceHeader, namespace)
}

// Caller returns one that reaches MLflow directly.
func (m *MLflow) Caller(t testing.TB) Caller { return NewCaller(t, m.URL) }

// WorkspaceCaller is Caller in a workspace, if the server has workspaces.
func (m *MLflow) WorkspaceCaller(t testing.TB, workspace string) Caller {
	if !m.Workspaces {
		return m.Caller(t)
	}
	return m.Caller(t).With(workspaceHeader, workspace)
}

const workspaceHeader = "X-Mlflow-Workspace"

// With returns a copy of c that sets a header, which may be Host.
func (c Caller) With(name, value string) Caller {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

// WithToken returns a copy of c that sends a bearer token.
func (c Caller) WithToken(token string) Caller { return c.With("Authorization", "Bearer "+token) }

// WithNamespace returns a copy of c that names a namespace.
func (c Caller) WithNamespace(name string) Caller { return c.With("X-Mlflow-Namespace", name) }

// Request builds a request without sending it.
func (c Caller) Request(line string, args ...any) *http.Request {
	c.T.Helper()
	method, rest, _ := strings.Cut(fillIn(line, args), " ")
	address, body, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(address, "/") {
		address = "/api/2.0/mlflow/" + address
	}
	req, err := http.NewRequestWithContext(c.T.Context(), method, c.URL+address, strings.NewReader(body))
	require.NoError(c.T, err)
	req.Header = c.header.Clone()
	req.Host = cmp.Or(c.header.Get("Host"), req.Host)
	return req
}

// Exchange is Do for a test that needs more of the response than its status and body.
func (c Caller) Exchange(line string, args ...any) (resp *http.Response, body string) {
	c.T.Helper()
	req := c.Request(line, args...)
	resp, err := c.Client.Do(req)
	require.NoError(c.T, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	require.NoError(c.T, err, "%s %s", req.Method, req.URL)
	return resp, string(text)
}

// Do sends a request, and reads the whole response.
func (c Caller) Do(line string, args ...any) Response {
	c.T.Helper()
	resp, body := c.Exchange(line, args...) //nolint:bodyclose // Exchange has closed it.
	return Response{resp.StatusCode, body}
}

// Must is Do for a request that has to succeed.
func (c Caller) Must(line string, args ...any) Response {
	c.T.Helper()
	got := c.Do(line, args...)
	require.Equal(c.T, http.StatusOK, got.Status, "%.300s: %.1000s", fillIn(line, args), got.Body)
	return got
}

// Decode is Must, with the JSON response stored in the value that into points to.
func (c Caller) Decode(into any, line string, args ...any) {
	c.T.Helper()
	body := c.Must(line, args...).Body
	require.NoError(c.T, json.Unmarshal([]byte(body), into), "%.1000s", body)
}

// Field is Must for a request whose response has to hold a value at a path of keys.
func (c Caller) Field(line string, keys ...string) string {
	c.T.Helper()
	got := c.Must(line)
	value := got.Text(keys...)
	require.NotEmpty(c.T, value, "no %q in %.1000s", keys, got.Body)
	return value
}

// NewExperiment creates an experiment.
func (c Caller) NewExperiment(name string) (id string) {
	c.T.Helper()
	return c.Field(fmt.Sprintf(`POST experiments/create {"name":%q}`, name), "experiment_id")
}

// NewRun creates a run.
func (c Caller) NewRun(experimentID string) (id string) {
	c.T.Helper()
	return c.Field(fmt.Sprintf(`POST runs/create {"experiment_id":%q}`, experimentID), "run", "info", "run_id")
}

func fillIn(line string, args []any) string {
	if len(args) == 0 {
		return line
	}
	return fmt.Sprintf(line, args...)
}

// A Response is a status and a whole body.
type Response struct {
	Status int
	Body   string
}

// Text returns the value at a path of keys in a JSON body.
func (r Response) Text(keys ...string) string {
	body, _ := jsontree.ParseResponse(r.Body)
	return body.Get(keys...).Text()
}

// Each returns one field of each element of a top-level list.
func (r Response) Each(list, field string) []string {
	body, _ := jsontree.ParseResponse(r.Body)
	var values []string
	for _, item := range body.Get(list).Items() {
		values = append(values, item.Get(field).Text())
	}
	return values
}
