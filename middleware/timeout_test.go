package middleware_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/middleware"
)

// slowMLflow returns a proxy to an MLflow that answers lookups at once, and anything else after
// a day. Its connections are in memory, so that they follow synctest's clock.
func slowMLflow(t *testing.T) http.Handler {
	proxy, err := middleware.NewProxy("http://mlflow.test")
	require.NoError(t, err)
	proxy.Transport.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go func() {
			defer server.Close()
			r, err := http.ReadRequest(bufio.NewReader(server))
			if !assert.NoError(t, err) {
				return
			}
			_, _ = io.Copy(io.Discard, r.Body)
			if r.UserAgent() != "" {
				select {
				case <-time.After(24 * time.Hour):
				case <-t.Context().Done():
				}
			}
			w := httptest.NewRecorder()
			new(site).ServeHTTP(w, r)
			_ = w.Result().Write(server) // The proxy may have given up.
		}()
		return client, nil
	}
	return proxy
}

func TestOnlyFilesMayTakeAnyTime(t *testing.T) {
	for request, want := range map[string]struct {
		status int
		after  time.Duration
	}{
		uploadFile + " weights": {http.StatusOK, 24 * time.Hour},
		downloadFile:            {http.StatusOK, 24 * time.Hour},
		deleteRun:               {http.StatusServiceUnavailable, 2 * time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			resp := send(newSite(t, middleware.Config{}).Wrap(slowMLflow(t)), "admin", request)
			assert.Equal(t, want.status, resp.Code, request)
			assert.Equal(t, want.after, time.Since(began), request)
		})
	}
}
