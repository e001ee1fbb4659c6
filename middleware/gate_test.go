package middleware_test

import (
	"net/http"
	"testing"

	"github.com/justinas/alice"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/route"
)

func TestNewReportsEveryMistake(t *testing.T) {
	_, err := middleware.New(middleware.Config{
		Isolation: isolation.Config{Mode: "x"}, DefaultNamespace: "X", Catalog: middleware.Catalog{Public: true}, Rules: []route.Rule{{}},
	})
	for _, mistake := range []string{"Authenticator", "Authorizer", "Directory", `Mode "x"`, `namespace "X"`, "Public", "rule"} {
		assert.ErrorContains(t, err, mistake)
	}
	_, err = middleware.SignIn(access.AuthenticatorFunc(nil), nil)
	assert.ErrorContains(t, err, "Authenticator")
	_, err = middleware.New(middleware.Config{Authorizer: (*rbac)(nil)})
	assert.ErrorContains(t, err, "Authorizer")
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		caller, request string
		header          []string
		status          int
		words           string
	}{
		"no credential":     {"", getRun, nil, 401, "UNAUTHENTICATED"},
		"bad credential":    {"expired", getRun, nil, 401, "it has expired"},
		"issuer down":       {"unlucky", getRun, nil, 503, "TEMPORARILY_UNAVAILABLE"},
		"cluster down":      {"stranded", getRun, nil, 503, "TEMPORARILY_UNAVAILABLE"},
		"not granted":       {"viewer", deleteRun, nil, 403, `descope:user:viewer may not update experiments.community.mlflow.org in the namespace \"team-a\"`},
		"bad namespace":     {"admin", getRun + "&ns=A", nil, 400, "INVALID_PARAMETER_VALUE"},
		"no such namespace": {"admin", getRun + "&ns=typo", nil, 403, "does not exist"},
		"nor theirs to ask": {"viewer", getRun + "&ns=typo", nil, 403, "may not get"},
		"unknown route":     {"admin", "GET /api/2.0/mlflow/users/get", nil, 404, "ENDPOINT_NOT_FOUND"},
		"closed route":      {"admin", "POST /api/3.0/mlflow/workspaces {}", nil, 403, "Workspaces follow"},
		"wrong mode":        {"nobody", "GET /api/2.0/mlflow/webhooks", nil, 403, "workspaces mode"},
		"another origin":    {"admin", deleteRun, []string{"Origin", "https://other.example"}, 403, "another origin"},
		"no namespace left": {"nobody", "GET /ajax-api/2.0/mlflow/namespaces", nil, 403, "descope:user:nobody has access to no namespace"},
		"hidden workspace":  {"nobody", "GET /api/3.0/mlflow/workspaces/team-a", nil, 404, "not found"},
		"asset's traversal": {"", "GET /static-files/../api/2.0/mlflow/runs/get", nil, 401, "UNAUTHENTICATED"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, middleware.Config{})
			response := send(s.Wrap(s), c.caller, c.request, c.header...)
			assert.Equal(t, c.status, response.Code)
			assert.Contains(t, response.Body.String(), c.words)
			assert.NotContains(t, response.Body.String(), errDown.Error())
			assert.Empty(t, s.passed)
			if c.status == http.StatusServiceUnavailable {
				assert.NotEmpty(t, response.Header().Get("Retry-After"))
				assert.Contains(t, s.log.String(), errDown.Error())
			}
		})
	}
}

func TestWhatPasses(t *testing.T) {
	s := newSite(t, middleware.Config{Naming: access.KubeflowNaming()})
	h := s.Wrap(s)
	assert.Equal(t, http.StatusOK, send(h, "admin", deleteRun, "Origin", "http://example.com").Code)
	assert.Equal(t, []access.Question{{Namespace: "team-a", Verb: "update", Group: "mlflow.kubeflow.org", Resource: "experiments"}}, s.rbac.asked)

	s.rbac.asked = nil
	send(h, "nobody", "GET /api/2.0/mlflow/registered-models/search")
	assert.Equal(t, []access.Question{{Namespace: "team-a", Verb: "list", Group: "mlflow.kubeflow.org", Resource: "registeredmodels"}}, s.rbac.asked)

	assert.JSONEq(t, `{"namespaces":[{"name":"team-a"}]}`, send(h, "viewer", "GET /ajax-api/2.0/mlflow/namespaces").Body.String())
	assert.JSONEq(t, `{"workspaces":[]}`, send(h, "nobody", "GET /api/3.0/mlflow/workspaces").Body.String())
	for _, path := range []string{"/health", "/version", "/static-files/a.js", "/api/3.0/mlflow/server-info"} {
		assert.Equal(t, http.StatusOK, send(h, "expired", "GET "+path).Code, path)
	}
}

func TestOnlyAPageIsSentToSignIn(t *testing.T) {
	login := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	s := newSite(t, middleware.Config{Login: login})
	h := http.StripPrefix("/mlflow", s.Wrap(s))
	assert.Equal(t, "./auth/login?next=%2F%3Fns%3Da", send(h, "", "GET /mlflow/?ns=a", "Sec-Fetch-Mode", "navigate").Header().Get("Location"))
	assert.Equal(t, "../auth/login?next=%2Fa%2Fb", send(h, "", "GET /mlflow/a/b", "Sec-Fetch-Mode", "navigate").Header().Get("Location"))
	assert.Equal(t, http.StatusUnauthorized, send(h, "", "GET /mlflow/get-artifact", "Sec-Fetch-Mode", "no-cors").Code)
	signedIn := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller := access.Identity{Source: "descope", ID: "distrusted"}.Named()
		s.Namespace(s.Require("get", "x")(s)).ServeHTTP(w, r.WithContext(access.NewContext(r.Context(), caller)))
	})
	assert.Equal(t, http.StatusUnauthorized, send(signedIn, "", "GET /?ns=team-a", "Sec-Fetch-Mode", "navigate").Code)
	assert.Equal(t, http.StatusTeapot, send(h, "", "GET /mlflow/auth/login").Code)
}

func TestAStepThatLacksAnEarlierOneNamesIt(t *testing.T) {
	s := newSite(t, middleware.Config{})
	for _, c := range []struct {
		chain   alice.Chain
		missing string
	}{
		{alice.New(s.Namespace), "Authenticate"},
		{alice.New(s.Route, s.Authorize), "Authenticate"},
		{alice.New(s.Authenticate, s.Namespace, s.Authorize), "Route"},
		{alice.New(s.Authenticate, s.Route, s.Authorize), "Namespace"},
		{alice.New(s.Authenticate, s.Require("get", "x")), "Namespace"},
		{alice.New(s.Authenticate, s.Isolate), "Route"},
		{alice.New(s.Authenticate, s.Route, s.Namespace, s.Isolate), "Authorize"},
	} {
		response := send(c.chain.Then(s), "admin", getRun)
		assert.Equal(t, http.StatusInternalServerError, response.Code)
		assert.Contains(t, response.Body.String(), "step "+c.missing)
	}
	assert.Empty(t, s.passed)
	assert.Equal(t, http.StatusOK, send(alice.New(s.Authenticate, s.Route, s.Namespace, s.Authorize, s.Isolate).Then(s), "admin", getRun).Code)
}

func TestYourHandlerGetsNoCredentials(t *testing.T) {
	s := newSite(t, middleware.Config{Rules: []route.Rule{{Method: "GET", Path: "/mine", Verb: "get", Resource: "reports"}}})
	for _, h := range []http.Handler{s.Wrap(s), alice.New(s.Authenticate, s.Namespace, s.Require("get", "reports")).Then(s)} {
		s.passed = nil
		assert.Equal(t, http.StatusForbidden, send(h, "nobody", "GET /mine").Code)
		send(h, "viewer", "GET /mine", "Cookie", "DS=x; DS.1=x; DSR=x; mlgate_token=x; theme=dark", inNS, "team-a",
			"X-Descope-Email", "x", "X_Descope_Roles", "x", "X-MCP-Team-ID", "x", "X-Forwarded-User", "x", "X-Mine", "y")
		require.Len(t, s.passed, 1)
		assert.Equal(t, http.Header{"User-Agent": {"test"}, "Cookie": {"theme=dark"}, "X-Mine": {"y"}, "X-Mlflow-Namespace": {"team-a"}}, s.passed[0].Header)
	}
}

func TestAnonymousCallersOnlyReadAPublicCatalog(t *testing.T) {
	s := newSite(t, middleware.Config{
		Catalog: middleware.Catalog{Namespace: "team-a", Public: true},
		Rules:   []route.Rule{{Method: "GET", Path: "/mine", Verb: "get", Resource: "experiments"}},
	})
	h := s.Wrap(s)
	for _, request := range []string{deleteRun, getRun + "&ns=team-b", "GET /mine"} {
		assert.Equal(t, http.StatusUnauthorized, send(h, "", request).Code, request)
	}
	assert.Equal(t, http.StatusUnauthorized, send(h, "", deleteRun, inNS, "team-a").Code)
	assert.Equal(t, http.StatusUnauthorized, send(h, "expired", getRun).Code)
	assert.Empty(t, s.passed)
	assert.Equal(t, http.StatusOK, send(h, "", getRun).Code)
	assert.Empty(t, s.rbac.asked)
}
