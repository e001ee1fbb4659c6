package middleware_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/justinas/alice"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/middleware"
)

var publicRoutes = regexp.MustCompile(`^/(health|version|server-info|(static-files|build)/.*|(ajax-)?api/3\.0/mlflow/(server-info|ui-telemetry))$`)

func likeWrap(gate *middleware.Gate, proxy http.Handler) http.Handler {
	isolated := gate.Isolate(proxy) // Once: it holds the caches.
	guarded := alice.New(gate.Authenticate, gate.Route, gate.Namespace, gate.Authorize).Then(isolated)
	public := gate.Route(isolated)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if publicRoutes.MatchString(r.URL.Path) {
			public.ServeHTTP(w, r)
		} else {
			guarded.ServeHTTP(w, r)
		}
	})
}

func TestTheDocumentedChainBehavesAsWrapDoes(t *testing.T) {
	source, err := os.ReadFile("chain_test.go")
	require.NoError(t, err)
	docs, err := os.ReadFile("../docs/embedding.md")
	require.NoError(t, err)
	assert.Contains(t, string(docs), regexp.MustCompile(`(?s)var publicRoutes .*?\n}\n`).FindString(string(source)))

	s := newSite(t, middleware.Config{})
	wrapped, chained, param := s.Wrap(s), likeWrap(s.Gate, s), regexp.MustCompile(`\{.*?\}`)
	for _, row := range table.Rows() {
		path := param.ReplaceAllString(row.Path, "x")
		if !strings.HasPrefix(path, "/") {
			path = "/ajax-api/" + path
		}
		for _, caller := range []string{"", "expired", "viewer", "admin"} {
			outcome := func(h http.Handler) []any {
				s.passed = nil
				return []any{send(h, caller, row.Method+" "+path, "X-Request-Id", "1").Code, len(s.passed)}
			}
			assert.Equal(t, outcome(wrapped), outcome(chained), "%s as %q", row.Name(), caller)
		}
	}
}

func TestARequestThatChangesBetweenStepsIsMatchedAgain(t *testing.T) {
	s := newSite(t, middleware.Config{})
	toDelete := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			changed := httptest.NewRequestWithContext(r.Context(), http.MethodPost, "/api/2.0/mlflow/runs/delete", strings.NewReader(`{"run_id":"r1"}`))
			next.ServeHTTP(w, changed)
		})
	}
	chain := alice.New(s.Authenticate, s.Route, toDelete, s.Route, s.Namespace, s.Authorize, s.Isolate).Then(s)
	assert.Equal(t, http.StatusForbidden, send(chain, "viewer", getRun).Code)
}
