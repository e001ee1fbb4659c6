package route_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/route"
)

func Example() {
	routes, err := route.New(route.Rule{Method: "GET", Path: "/api/reports/{id}", Verb: access.Get, Resource: "reports"})
	if err != nil {
		panic(err)
	}
	for _, r := range []*http.Request{
		httptest.NewRequest(http.MethodPost, "/ajax-api/2.0/mlflow/runs/search", nil),
		httptest.NewRequest(http.MethodGet, "/api/reports/7", nil),
		httptest.NewRequest(http.MethodDelete, "/api/reports/7", nil),
	} {
		fmt.Println(routes.Match(r))
	}
	// Output:
	// {POST 2.0/mlflow/runs/search list experiments} <nil>
	// {GET /api/reports/{id} get reports} <nil>
	// {  } mlgate has no route DELETE "/api/reports/7", so it does not forward the request.
}

func TestNewReportsEveryBadRule(t *testing.T) {
	rule := func(path string) route.Rule { return route.Rule{Method: "GET", Path: path, Verb: "get", Resource: "x"} }
	_, err := route.New(route.Rule{Path: "/a"}, rule("b"), rule("/api/2.0/mlflow/runs/get"), rule("/{"), rule("/c/{x}"), rule("/{y}/d"))
	for _, mistake := range []string{"needs a Method", "start with a slash", "MLflow's routes", `"GET /{"`, "conflicts with"} {
		assert.ErrorContains(t, err, mistake)
	}
}

func TestARuleCannotStandInForARouteOfMLflow(t *testing.T) {
	routes, err := route.New(route.Rule{Method: "GET", Path: "/api/", Verb: "get", Resource: "x"})
	require.NoError(t, err)
	for _, path := range []string{"/api/2.0/mlflow/runs/get", "/api/2.0/mlflow/runs%2Fget"} {
		call, err := routes.Match(httptest.NewRequest(http.MethodHead, path, nil))
		require.NoError(t, err)
		assert.Equal(t, "GET 2.0/mlflow/runs/get", call.Operation)
	}
	for _, path := range []string{"/api//2.0/mlflow/runs/get", "/api/x/../2.0/mlflow/runs/get", "/api/2.0/mlflow/runs/get%0A"} {
		_, err := routes.Match(httptest.NewRequest(http.MethodGet, path, nil))
		assert.ErrorContains(t, err, "has no route", path)
	}
	_, err = routes.Match(httptest.NewRequest(http.MethodGet, "/mlflow/api/2.0/mlflow/runs/get", nil))
	assert.ErrorContains(t, err, "http.StripPrefix")
}
