package drain_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/internal/drain"
)

// endless is a body that counts what is read of it.
type endless struct{ read int64 }

func (e *endless) Read(p []byte) (int, error) {
	e.read += int64(len(p))
	return len(p), nil
}

// withDeadlines is a ResponseWriter that has a connection.
type withDeadlines struct{ *httptest.ResponseRecorder }

func (withDeadlines) SetReadDeadline(time.Time) error { return nil }

func respond(status int, contentLength string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", contentLength)
		w.WriteHeader(status)
	})
}

// The limits on time are tested with a server, in cmd/mlgate/internal/server.
func TestHowMuchIsDiscarded(t *testing.T) {
	const limit = 10 << 30
	refuse := respond(http.StatusUnauthorized, "0")
	for name, c := range map[string]struct {
		next        http.Handler
		protocol    int
		noDeadlines bool
		want        int64
	}{
		"a refusal":                {next: refuse, protocol: 1, want: limit},
		"nested handlers":          {next: drain.Handler(refuse), protocol: 1, want: limit},
		"a success":                {next: respond(http.StatusOK, "0"), protocol: 1},
		"a response of no length":  {next: respond(http.StatusUnauthorized, ""), protocol: 1},
		"HTTP/2":                   {next: refuse, protocol: 2},
		"no way to limit the time": {next: refuse, protocol: 1, noDeadlines: true},
	} {
		t.Run(name, func(t *testing.T) {
			var body endless
			r := httptest.NewRequest(http.MethodPut, "/", &body)
			r.ProtoMajor = c.protocol
			recorder := httptest.NewRecorder()
			var w http.ResponseWriter = withDeadlines{recorder}
			if c.noDeadlines {
				w = recorder
			}
			drain.Handler(c.next).ServeHTTP(w, r)
			assert.Equal(t, c.want, body.read)
			if c.want > 0 {
				assert.Equal(t, "close", recorder.Result().Header.Get("Connection"))
			}
		})
	}
}
