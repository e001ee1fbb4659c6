package middleware_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
)

// faulty is every dependency of a gate. The method that it names panics.
type faulty struct{ method string }

func (f *faulty) called(method string) {
	if f.method == method {
		panic("the token is secret")
	}
}

func (f *faulty) Authenticate(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
	f.called("Authenticate")
	return byToken(w, r)
}

func (f *faulty) Authorize(context.Context, access.Identity, access.Question) (access.Decision, error) {
	f.called("Authorize")
	return access.Decision{Allowed: true}, nil
}

func (f *faulty) Namespaces(context.Context) ([]access.Namespace, error) {
	f.called("Namespaces")
	return []access.Namespace{{Name: "team-a", Team: "A"}}, nil
}

func (f *faulty) Namespace(_ context.Context, name string) (access.Namespace, error) {
	f.called("Namespace")
	return access.Namespace{Name: name, Team: "A"}, nil
}

func (f *faulty) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.called("ServeHTTP")
	new(site).ServeHTTP(w, r)
}

func TestADependencyThatPanicsFailsOneRequest(t *testing.T) {
	const listNamespaces = "GET /ajax-api/2.0/mlflow/namespaces"
	for _, c := range []struct{ method, request string }{
		{"Namespace", getRun},
		{"Namespaces", getRun},
		{"Namespaces", listNamespaces},
		{"Authorize", getRun},
		{"Authorize", listNamespaces},
		{"Authorize", "GET /?ns=team-a"},
		{"Authenticate", getRun},
		{"ServeHTTP", deleteRun}, // In the lookup of the run.
	} {
		t.Run(c.method+" in "+c.request, func(t *testing.T) {
			var log strings.Builder
			var event middleware.Event
			f := &faulty{c.method}
			gate, err := middleware.New(middleware.Config{
				Authenticator: f, Authorizer: f, Directory: f,
				Audit: func(e middleware.Event) { event = e }, Logger: slog.New(slog.NewTextHandler(&log, nil)),
			})
			require.NoError(t, err)
			h := gate.Wrap(f)

			resp := send(h, "admin", c.request)
			assert.Equal(t, http.StatusInternalServerError, resp.Code)
			assert.Equal(t, middleware.Fail, event.Decision)
			assert.Contains(t, log.String(), "(*faulty)."+c.method, "the log has the stack")
			assert.NotContains(t, log.String()+resp.Body.String()+event.Reason, "secret")

			f.method = ""
			assert.Equal(t, http.StatusOK, send(h, "admin", c.request).Code)
		})
	}
}

func TestANilHandlerPanicsAtConstruction(t *testing.T) {
	s := newSite(t, middleware.Config{})
	for name, step := range map[string]func(http.Handler) http.Handler{
		"Wrap": s.Wrap, "Authenticate": s.Authenticate, "Route": s.Route, "Namespace": s.Namespace,
		"Authorize": s.Authorize, "Isolate": s.Isolate, "Require": s.Require("get", "reports"),
	} {
		for _, handler := range []http.Handler{nil, (*httputil.ReverseProxy)(nil), http.HandlerFunc(nil)} {
			assert.PanicsWithValue(t, "middleware: nil handler", func() { step(handler) }, "%s(%T)", name, handler)
		}
	}
}
