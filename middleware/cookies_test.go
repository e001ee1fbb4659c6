package middleware_test

import (
	"io"
	"net/http"
	"testing"

	"github.com/justinas/alice"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/route"
)

const cacheForWeeks = "public, max-age=2419200"

var cacheHeaders = []string{"Cache-Control", "Expires", "Cdn-Cache-Control", "Surrogate-Control", "X-Accel-Expires"}

// cacheable asks every kind of cache to keep the response of next.
func cacheable(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for _, name := range cacheHeaders {
			w.Header().Set(name, cacheForWeeks)
		}
		next(w, r)
	}
}

func setCookie(w http.ResponseWriter, _ *http.Request) { w.Header().Add("Set-Cookie", "DSR=secret") }

func TestAResponseThatSetsACookieIsNeverCacheable(t *testing.T) {
	mlflow := cacheable(new(site).ServeHTTP)
	gate, err := middleware.New(middleware.Config{
		Authenticator: access.AuthenticatorFunc(func(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
			setCookie(w, r)
			return byToken(w, r)
		}),
		Authorizer: new(rbac), Directory: directory{{Name: "team-a", Team: "A"}}, Login: cacheable(setCookie),
		Rules: []route.Rule{{Method: "GET", Path: "/mine", Verb: "get", Resource: "reports"}},
	})
	require.NoError(t, err)
	whole := gate.Wrap(mlflow)
	own := func(h http.HandlerFunc) http.Handler { return gate.Authenticate(cacheable(h)) }

	for name, c := range map[string]struct {
		handler http.Handler
		request string
	}{
		"an asset, with the steps by hand": {
			alice.New(gate.Authenticate, gate.Route, gate.Namespace, gate.Authorize, gate.Isolate).Then(mlflow), "GET /static-files/a.js",
		},
		"an asset, behind other middleware": {
			http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { setCookie(w, r); whole.ServeHTTP(w, r) }), "GET /static-files/a.js",
		},
		"MLflow's API":              {whole, getRun},
		"the UI's page":             {whole, "GET /"},
		"a rule":                    {whole, "GET /mine"},
		"the login handler":         {whole, "GET /auth/login"},
		"a handler that writes":     {own(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "x") }), "GET /"},
		"a handler that flushes":    {own(func(w http.ResponseWriter, _ *http.Request) { w.(http.Flusher).Flush() }), "GET /"},
		"a handler that is silent":  {own(func(http.ResponseWriter, *http.Request) {}), "GET /"},
		"a handler that sets a 304": {own(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotModified) }), "GET /"},
	} {
		t.Run(name, func(t *testing.T) {
			resp := send(c.handler, "admin", c.request).Result()
			require.Less(t, resp.StatusCode, http.StatusBadRequest)
			require.Equal(t, "DSR=secret", resp.Header.Get("Set-Cookie"))
			assert.Equal(t, []string{"no-store"}, resp.Header.Values("Cache-Control"))
			for _, name := range cacheHeaders[1:] {
				assert.Empty(t, resp.Header.Get(name), name)
			}
		})
	}
}

func TestAnAssetWithoutACookieStaysCacheable(t *testing.T) {
	s := newSite(t, middleware.Config{})
	h := alice.New(s.Authenticate, s.Route, s.Namespace, s.Authorize, s.Isolate).Then(cacheable(s.ServeHTTP))
	assert.Equal(t, cacheForWeeks, send(h, "admin", "GET /static-files/a.js").Result().Header.Get("Cache-Control"))
}
