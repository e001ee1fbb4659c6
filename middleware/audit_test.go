package middleware_test

import (
	"encoding/json"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/middleware"
)

func auditedSite(t *testing.T) (*site, *[]middleware.Event) {
	t.Helper()
	events := new([]middleware.Event)
	return newSite(t, middleware.Config{Audit: func(e middleware.Event) { *events = append(*events, e) }}), events
}

// The fixture is a stored format: a later release may add fields, but must keep these.
func TestAnEventHasEveryFieldOfTheFormat(t *testing.T) {
	s, events := auditedSite(t)
	reply := send(s.Wrap(s), "admin", deleteRun, "X-Request-Id", "req-1")
	assert.Equal(t, "req-1", reply.Header().Get("X-Request-Id"))
	require.Len(t, *events, 1)

	e := (*events)[0]
	assert.Positive(t, e.UpstreamDuration)
	assert.GreaterOrEqual(t, e.Duration, e.ReviewDuration)
	e.Time, e.ReviewDuration, e.UpstreamDuration, e.Duration = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), 1, 2, 3
	written, err := json.Marshal(e)
	require.NoError(t, err)
	fixture, err := os.ReadFile("testdata/audit-v1.json")
	require.NoError(t, err)
	var got, want map[string]any
	require.NoError(t, json.Unmarshal(written, &got))
	require.NoError(t, json.Unmarshal(fixture, &want))
	assert.Subset(t, got, want)
}

func TestEachRefusalIsOneEvent(t *testing.T) {
	for _, c := range []struct {
		caller, request string
		outcome         middleware.Outcome
		status          int
		team, reason    string
	}{
		{"", getRun, middleware.Deny, 401, "", "no credential"},
		{"viewer", deleteRun, middleware.Deny, 403, "A", "may not update"},
		{"admin", `POST /api/2.0/mlflow/runs/delete {"run_id":"r2"}`, middleware.Deny, 404, "A", "does not exist"},
		{"admin", "GET /nowhere", middleware.Deny, 404, "", "no route"},
		{"stranded", getRun, middleware.Fail, 503, "", "no answer"},
	} {
		s, events := auditedSite(t)
		send(s.Wrap(s), c.caller, c.request, "X-Request-Id", "two\twords")
		require.Len(t, *events, 1)
		e := (*events)[0]
		assert.Equal(t, []any{c.outcome, c.status, c.team}, []any{e.Decision, e.Status, e.TeamID}, c.request)
		assert.Contains(t, e.Reason, c.reason)
		assert.Regexp(t, `^[A-Z2-7]{26}$`, e.RequestID)
	}
}

func TestAReplyThatBreaksOffIsStillAudited(t *testing.T) {
	s, events := auditedSite(t)
	h := s.Authenticate(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	assert.Panics(t, func() { send(h, "admin", "GET /") })
	assert.Len(t, *events, 1)
}
