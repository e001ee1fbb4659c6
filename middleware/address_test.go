package middleware_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/route"
)

func TestANamespaceInTheAddress(t *testing.T) {
	var events []middleware.Event
	s := newSite(t, middleware.Config{Audit: func(e middleware.Event) { events = append(events, e) }})
	const get = "/api/2.0/mlflow/runs/get?run_id=r1"
	for _, h := range []http.Handler{s.Wrap(s), s.Authenticate(s.Route(s.Namespace(s.Authorize(s.Isolate(s)))))} {
		for _, prefix := range []string{"/ns/team-a", "//ns/team-a", "/ns/team-a/", "/"} {
			require.Equal(t, http.StatusOK, send(h, "viewer", "GET "+prefix+get, inNS, "team-a").Code, prefix)
			assert.Equal(t, get, s.passed[len(s.passed)-1].URL.RequestURI())
		}
		s.passed = nil
		for address, status := range map[string]int{
			"/ns/team-b" + get: http.StatusForbidden, "/ns/Team_A" + get: http.StatusBadRequest, "/ns/team-a" + get + "&ns=team-b": http.StatusBadRequest,
			"/ns/team-a/ns/team-a" + get: http.StatusNotFound, "/ns/team-a/../team-b" + get: http.StatusNotFound, "/ns/": http.StatusNotFound,
		} {
			assert.Equal(t, status, send(h, "viewer", "GET "+address).Code, address)
		}
		conflict := send(h, "admin", "GET /ns/team-a"+get, "X-Mlflow-Workspace", "team-b")
		assert.Contains(t, conflict.Body.String(), "names two namespaces")
		assert.Equal(t, http.StatusUnauthorized, send(h, "", "GET /ns/team-a"+get).Code)
		assert.Empty(t, s.passed)

		send(h, "viewer", "GET /ns/team-b"+get)
		assert.Equal(t, "team-b", events[len(events)-1].Namespace)
	}
	assert.Equal(t, http.StatusOK, send(s.Wrap(s), "", "GET /ns/team-a/version").Code)
}

func TestANamespacesAddressLeadsToItsUI(t *testing.T) {
	login := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL.Path) })
	s := newSite(t, middleware.Config{Login: login})
	h := s.Wrap(s)
	for address, want := range map[string]string{"/ns/team-a": "../?ns=team-a", "/ns/team-a/?x=1": "../../?ns=team-a&x=1", "//ns/team-a": "../?ns=team-a"} {
		assert.Equal(t, want, send(h, "viewer", "GET "+address).Header().Get("Location"))
	}
	for address, want := range map[string]string{"/ns/team-a/": "../../auth/login?next=%2Fns%2Fteam-a%2F", "//": "./auth/login?next=%2F"} {
		assert.Equal(t, want, send(h, "", "GET "+address, "Accept", "text/html").Header().Get("Location"))
	}
	for _, address := range []string{"//auth/user", "/ns/team-a/auth/user"} {
		assert.Equal(t, "/auth/user", send(h, "", "GET "+address).Body.String())
	}
}

func TestARuleKeepsItsPathUnderNs(t *testing.T) {
	s := newSite(t, middleware.Config{Login: http.NotFoundHandler(), Rules: []route.Rule{
		{Method: http.MethodGet, Path: "/ns/{name}/health", Verb: access.Get, Resource: "reports"},
		{Method: http.MethodGet, Path: "/reports", Verb: access.Get, Resource: "reports"},
	}})
	for address, want := range map[string]string{"/ns/x/health": "/ns/x/health", "/ns/team-a/reports": "/reports"} {
		require.Equal(t, http.StatusOK, send(s.Wrap(s), "viewer", "GET "+address).Code, address)
		assert.Equal(t, want, s.passed[len(s.passed)-1].URL.Path)
	}
}
