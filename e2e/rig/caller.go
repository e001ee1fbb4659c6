package rig

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// A Caller sends requests to MLflow or to a gate, with one credential and in one namespace.
type Caller struct {
	t      testing.TB
	url    string
	header http.Header
}

// Caller returns one for an account of the gate, in a namespace.
func (g *Gate) Caller(t testing.TB, account, namespace string) Caller {
	return Caller{t, g.URL, http.Header{"Authorization": {"Bearer " + g.Token(account)}, "X-Mlflow-Namespace": {namespace}}}
}

// Caller returns one that reaches MLflow directly.
func (m *MLflow) Caller(t testing.TB) Caller { return Caller{t, m.URL, http.Header{}} }

// A Response is a whole one.
type Response struct {
	Status int
	Body   string
}

// Do sends "METHOD address body", after filling in args as [fmt.Sprintf] does. An address with
// no leading slash is below /api/2.0/mlflow/.
func (c Caller) Do(format string, args ...any) Response {
	c.t.Helper()
	method, rest, _ := strings.Cut(fmt.Sprintf(format, args...), " ")
	address, body, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(address, "/") {
		address = "/api/2.0/mlflow/" + address
	}
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url+address, strings.NewReader(body))
	require.NoError(c.t, err)
	req.Header = c.header.Clone()
	req.Header.Set("Content-Type", "application/json")
	resp, err := http.DefaultClient.Do(req)
	require.NoError(c.t, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	require.NoError(c.t, err)
	return Response{resp.StatusCode, string(text)}
}

// Must is Do for a request that has to succeed.
func (c Caller) Must(format string, args ...any) Response {
	c.t.Helper()
	got := c.Do(format, args...)
	require.Equal(c.t, http.StatusOK, got.Status, "%.300s: %.1000s", fmt.Sprintf(format, args...), got.Body)
	return got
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
