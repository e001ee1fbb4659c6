package middleware_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/justinas/alice"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/middleware"
)

const (
	// uploadBytes is more than the kernel buffers for a connection.
	uploadBytes  = 16 << 20
	uploadFile   = "PUT /api/2.0/mlflow-artifacts/artifacts/1/r1/artifacts/model.bin"
	downloadFile = "GET /api/2.0/mlflow-artifacts/artifacts/1/r1/artifacts/model.bin"
	setTag       = "POST /api/2.0/mlflow/runs/set-tag"
)

// spaces is an endless body.
type spaces struct{}

func (spaces) Read(p []byte) (int, error) { return copy(p, blank), nil }

var blank = strings.Repeat(" ", 32<<10)

func newUpload(t *testing.T, server *httptest.Server, caller, request string, size int64) *http.Request {
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(t.Context(), method, server.URL+path, io.LimitReader(spaces{}, size))
	require.NoError(t, err)
	r.Header.Set("Authorization", "Bearer "+caller)
	r.ContentLength = size
	return r
}

func dial(t *testing.T, server *httptest.Server) net.Conn {
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(2*time.Minute)))
	return conn
}

// sendThenRead writes all of r before it reads anything, as Python's HTTP client does.
func sendThenRead(t *testing.T, conn net.Conn, r *http.Request) (*http.Response, error) {
	require.NoError(t, r.Write(conn))
	return http.ReadResponse(bufio.NewReader(conn), r)
}

// refusingMLflow returns a proxy to an MLflow that answers an upload without reading it, and
// closes the connection at once, as gunicorn does.
func refusingMLflow(t *testing.T, lookups http.Handler) http.Handler {
	mlflow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPut {
			lookups.ServeHTTP(w, r)
			return
		}
		conn, _, err := http.NewResponseController(w).Hijack()
		if assert.NoError(t, err) {
			const body = `{"message":"The disk is full."}`
			fmt.Fprintf(conn, "HTTP/1.1 507 Insufficient Storage\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
			_ = conn.Close()
		}
	}))
	t.Cleanup(mlflow.Close)
	proxy, err := middleware.NewProxy(mlflow.URL)
	require.NoError(t, err)
	return proxy
}

func TestARefusalOfALargeBodyReachesTheClient(t *testing.T) {
	s := newSite(t, middleware.Config{Isolation: isolation.Config{MaxBodyBytes: 2 << 20}, Audit: func(middleware.Event) {}})
	mlflow := refusingMLflow(t, s)
	whole, byHand := s.Wrap(mlflow), alice.New(s.Authenticate, s.Route, s.Namespace, s.Authorize, s.Isolate).Then(mlflow)
	writeError := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { middleware.WriteError(w, r, access.ErrNoCredential) })

	for name, c := range map[string]struct {
		handler         http.Handler
		caller, request string
		status          int
		words           string
	}{
		"too large":      {whole, "admin", setTag, 413, "over the limit"},
		"expired token":  {whole, "expired", uploadFile, 401, "it has expired"},
		"no permission":  {whole, "viewer", uploadFile, 403, "may not update"},
		"unknown route":  {whole, "admin", "PUT /nowhere", 404, "ENDPOINT_NOT_FOUND"},
		"MLflow's error": {whole, "admin", uploadFile, 507, "The disk is full."},
		"steps by hand":  {byHand, "viewer", uploadFile, 403, "may not update"},
		"one step alone": {s.Route(s), "admin", "PUT /nowhere", 404, "ENDPOINT_NOT_FOUND"},
		"WriteError":     {writeError, "admin", uploadFile, 401, "no credential"},
	} {
		t.Run(name, func(t *testing.T) {
			http1, http2 := httptest.NewServer(c.handler), httptest.NewUnstartedServer(c.handler)
			t.Cleanup(http1.Close)
			http2.EnableHTTP2 = true
			http2.StartTLS()
			t.Cleanup(http2.Close)

			writeFirst := func(t *testing.T, r *http.Request) (*http.Response, error) { return sendThenRead(t, dial(t, http1), r) }
			goClient := func(server *httptest.Server) func(*testing.T, *http.Request) (*http.Response, error) {
				return func(_ *testing.T, r *http.Request) (*http.Response, error) { return server.Client().Do(r) }
			}
			for name, client := range map[string]struct {
				server *httptest.Server
				do     func(*testing.T, *http.Request) (*http.Response, error)
				change func(*http.Request)
			}{
				"writes first":          {http1, writeFirst, func(*http.Request) {}},
				"writes first, chunked": {http1, writeFirst, func(r *http.Request) { r.ContentLength = -1 }},
				"Go":                    {http1, goClient(http1), func(r *http.Request) { r.Close = true }},
				"Go, chunked":           {http1, goClient(http1), func(r *http.Request) { r.ContentLength = -1 }},
				"Go, HTTP/2":            {http2, goClient(http2), func(*http.Request) {}},
			} {
				t.Run(name, func(t *testing.T) {
					r := newUpload(t, client.server, c.caller, c.request, uploadBytes)
					client.change(r)
					resp, err := client.do(t, r)
					require.NoError(t, err)
					defer resp.Body.Close()
					body, err := io.ReadAll(resp.Body)
					require.NoError(t, err)
					assert.Equal(t, c.status, resp.StatusCode)
					assert.Contains(t, string(body), c.words)
				})
			}
		})
	}
}

// The response and the failed write race in the transport, so one attempt proves little.
func TestProxyPrefersAnEarlyResponseToTheFailedUpload(t *testing.T) {
	proxy := refusingMLflow(t, nil)
	for range 200 {
		w := httptest.NewRecorder()
		proxy.ServeHTTP(w, httptest.NewRequest(http.MethodPut, "/file", spaces{}))
		require.Equal(t, http.StatusInsufficientStorage, w.Code, w.Body.String())
	}
}

func TestARefusalDoesNotAskForTheBody(t *testing.T) {
	s := newSite(t, middleware.Config{})
	server := httptest.NewServer(s.Wrap(s))
	t.Cleanup(server.Close)
	for _, size := range []int64{10, uploadBytes} {
		conn := dial(t, server)
		fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: mlgate\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", uploadFile, size)
		received := bufio.NewReader(conn)
		resp, err := http.ReadResponse(received, nil)
		require.NoError(t, err)
		assert.Equal(t, http.StatusUnauthorized, resp.StatusCode)
		assert.True(t, resp.Close)
		_, err = io.ReadAll(resp.Body)
		require.NoError(t, err)

		// A client may tire of waiting, and send the body anyway.
		_, err = io.CopyN(conn, spaces{}, size)
		require.NoError(t, err)
		rest, err := io.ReadAll(received)
		require.NoError(t, err)
		assert.Empty(t, rest)
	}
}

func TestARefusalKeepsTheConnectionIfTheBodyIsSmallOrRead(t *testing.T) {
	s := newSite(t, middleware.Config{})
	server := httptest.NewServer(s.Wrap(s))
	t.Cleanup(server.Close)
	conn := dial(t, server)
	for _, c := range []struct {
		caller string
		size   int64
		status int
	}{{"expired", 100 << 10, 401}, {"admin", 1 << 20, 400}, {"viewer", 1, 403}} {
		resp, err := sendThenRead(t, conn, newUpload(t, server, c.caller, setTag, c.size))
		require.NoError(t, err)
		require.NoError(t, resp.Body.Close())
		assert.Equal(t, c.status, resp.StatusCode)
		assert.False(t, resp.Close)
	}
}

func TestARefusedBodyHoldsNoMemoryBudget(t *testing.T) {
	const limit = 4 << 20
	s := newSite(t, middleware.Config{Isolation: isolation.Config{MaxBodyBytes: limit}})
	server := httptest.NewServer(s.Wrap(s))
	t.Cleanup(server.Close)

	// This body takes the whole budget before it is refused, and never ends.
	conn := dial(t, server)
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: mlgate\r\nAuthorization: Bearer admin\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n", setTag, 2*uploadBytes)
	_, err := io.CopyN(conn, spaces{}, uploadBytes)
	require.NoError(t, err)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	require.Equal(t, http.StatusRequestEntityTooLarge, resp.StatusCode)

	resp, err = sendThenRead(t, dial(t, server), newUpload(t, server, "admin", setTag, limit))
	require.NoError(t, err)
	assert.Equal(t, http.StatusBadRequest, resp.StatusCode, "the body is read, and found to name no run")
}
