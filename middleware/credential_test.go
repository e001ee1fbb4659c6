package middleware_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
)

func TestAPersonalCredentialIsHeldToItsLimits(t *testing.T) {
	for _, c := range []struct {
		caller, request, namespace string
		status                     int
		says                       string
	}{
		{"admin's reader", getRun, "team-a", 200, "r1"},
		{"admin's reader", deleteRun, "team-a", 403, "read-only"},
		{"admin's team-a", deleteRun, "", 200, "r1"},
		{"admin's team-b", getRun, "team-a", 403, `works only in the namespace \"team-b\"`},
		{"admin's team-a", "GET /api/3.0/mlflow/workspaces", "", 200, `[{"name":"team-a"}]`},
		{"admin's team-b", "GET /api/3.0/mlflow/workspaces", "", 200, "[]"},
		{"admin's team-b", "GET /api/3.0/mlflow/workspaces/team-a", "", 404, "not found"},
	} {
		var event middleware.Event
		s := newSite(t, middleware.Config{Audit: func(e middleware.Event) { event = e }})
		w := send(s.Wrap(s), c.caller, c.request, inNS, c.namespace)
		assert.Equal(t, c.status, w.Code, c)
		assert.Contains(t, w.Body.String(), c.says, c)
		assert.Equal(t, c.says == "r1", len(s.passed) > 0, c)
		assert.Equal(t, "C1", event.Credential)
	}
}

func TestLimitsHoldOnAnEmbeddersRoutes(t *testing.T) {
	s := newSite(t, middleware.Config{})
	own := s.Authenticate(s.Namespace(s.Require(access.Update, "reports")(s)))
	assert.Equal(t, 403, send(own, "admin's reader", "POST /reports", inNS, "team-a").Code)

	signIn, err := middleware.SignIn(access.AuthenticatorFunc(byToken), nil)
	require.NoError(t, err)
	assert.Equal(t, 403, send(signIn(s), "admin's reader", deleteRun).Code)
	assert.Empty(t, s.passed)
}

func TestAStoredFileCannotBecomeAServiceWorker(t *testing.T) {
	s := newSite(t, middleware.Config{})
	w := send(s.Wrap(s), "admin", "GET /get-artifact?run_id=r1&path=worker.js", "Service-Worker", "script")
	assert.Equal(t, http.StatusForbidden, w.Code)
	assert.Contains(t, w.Body.String(), "service worker")
	assert.Empty(t, s.passed)
}
