package middleware_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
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
	response := send(s.Wrap(s), "admin", deleteRun, "X-Request-Id", "req-1")
	assert.Equal(t, "req-1", response.Header().Get("X-Request-Id"))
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
		{"stranded", getRun, middleware.Fail, 503, "", "is unavailable"},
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

func TestAnEventSaysHowAHandlerFailed(t *testing.T) {
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		panics  any
		status  int
		reason  string
	}{
		"a panic":                  {func(http.ResponseWriter, *http.Request) {}, "secret", 500, "panicked"},
		"a panic after the header": {sendHalf, "secret", 200, "panicked"},
		"an abort":                 {sendHalf, http.ErrAbortHandler, 200, "broke off"},
		"a short body":             {sendHalf, nil, 200, "broke off"},
	} {
		t.Run(name, func(t *testing.T) {
			s, events := auditedSite(t)
			defer func() {
				assert.Equal(t, c.panics, recover(), "the server still gets the panic")
				require.Len(t, *events, 1)
				e := (*events)[0]
				assert.Equal(t, []any{middleware.Fail, c.status}, []any{e.Decision, e.Status})
				assert.Contains(t, e.Reason, c.reason)
				assert.NotContains(t, e.Reason, "secret")
			}()
			send(s.Authenticate(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if c.handler(w, r); c.panics != nil {
					panic(c.panics)
				}
			})), "admin", "GET /")
		})
	}
}

func TestAResponseWithNoBodyHasNotBrokenOff(t *testing.T) {
	for method, status := range map[string]int{http.MethodHead: http.StatusOK, http.MethodGet: http.StatusNotModified} {
		s, events := auditedSite(t)
		send(s.Authenticate(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "10")
			w.WriteHeader(status)
		})), "admin", method+" /")
		assert.Equal(t, middleware.Allow, (*events)[0].Decision, method)
	}
}

// sendHalf sends more than the buffers on the way would hold back.
func sendHalf(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Length", strconv.Itoa(2<<20))
	_, _ = io.CopyN(w, spaces{}, 1<<20)
}

func TestAnEventSaysWhoEndedATransfer(t *testing.T) {
	const (
		headers  = " HTTP/1.1\r\nHost: mlgate\r\nUser-Agent: test\r\nAuthorization: Bearer admin\r\n"
		download = downloadFile + headers + "\r\n"
		halfSent = headers + "Content-Length: 100\r\n\r\n{"
	)
	hang := func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}
	for name, c := range map[string]struct {
		sent   string
		mlflow http.HandlerFunc
		// The client reads this much, if it can, and disconnects.
		read    int64
		outcome middleware.Outcome
		status  int
	}{
		"the client, while it waits":       {download, hang, 0, middleware.Canceled, 499},
		"the client, in a JSON body":       {setTag + halfSent, hang, 0, middleware.Canceled, 499},
		"the client, in an upload":         {uploadFile + halfSent, hang, 0, middleware.Canceled, 499},
		"the client, in a download":        {download, func(w http.ResponseWriter, r *http.Request) { sendHalf(w, r); hang(w, r) }, 1, middleware.Canceled, 200},
		"the client, after it was refused": {"PUT /nowhere" + headers + "Content-Length: 1000000\r\n\r\n", hang, 1, middleware.Deny, 404},
		"MLflow, in a download":            {download, sendHalf, 2 << 20, middleware.Fail, 200},
	} {
		t.Run(name, func(t *testing.T) {
			events := make(chan middleware.Event, 1)
			s := newSite(t, middleware.Config{Audit: func(e middleware.Event) { events <- e }})
			mlflow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.UserAgent() == "" {
					s.ServeHTTP(w, r)
				} else {
					c.mlflow(w, r)
				}
			}))
			defer mlflow.Close()
			proxy, err := middleware.NewProxy(mlflow.URL)
			require.NoError(t, err)
			server := httptest.NewServer(s.Wrap(proxy))
			defer server.Close()

			conn := dial(t, server)
			_, err = io.WriteString(conn, c.sent)
			require.NoError(t, err)
			_, _ = io.CopyN(io.Discard, conn, c.read)
			require.NoError(t, conn.Close())

			e := <-events
			assert.Equal(t, []any{c.outcome, c.status}, []any{e.Decision, e.Status}, e.Reason)
			assert.Empty(t, s.log.String())
		})
	}
}
