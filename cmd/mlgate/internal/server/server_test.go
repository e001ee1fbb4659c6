package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/server"
	"github.com/mlgate/mlgate/middleware"
)

// A pipeListener has connections in memory, which follow synctest's clock.
type pipeListener struct {
	conns chan net.Conn
	once  sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.conns) })
	return nil
}

func (l *pipeListener) Addr() net.Addr { return &net.UnixAddr{Name: "pipe"} }

// connect returns a connection to a new server, on which text has been sent.
func connect(t *testing.T, gate http.HandlerFunc, text string) net.Conn {
	listener := &pipeListener{conns: make(chan net.Conn)}
	ended := make(chan error)
	go func() {
		ended <- server.Run(t.Context(), server.Config{
			Gate: gate, Check: func(context.Context) error { return nil }, ShutdownTimeout: time.Second, Logger: slog.New(slog.DiscardHandler),
		}, listener, nil)
	}()
	client, accepted := net.Pipe()
	t.Cleanup(func() {
		assert.NoError(t, client.Close())
		assert.NoError(t, <-ended)
	})
	listener.conns <- accepted
	_, err := io.WriteString(client, text)
	require.NoError(t, err)
	return client
}

const upload = "PUT /file HTTP/1.1\r\nHost: gate\r\nContent-Length: 100\r\n\r\n"

func TestATransferMayTakeHours(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := connect(t, func(w http.ResponseWriter, r *http.Request) {
			first, _ := io.CopyN(io.Discard, r.Body, 1)
			time.Sleep(time.Hour) // MLflow is busy, which is not the client's fault.
			rest, err := io.Copy(io.Discard, r.Body)
			time.Sleep(time.Hour)
			fmt.Fprint(w, first+rest, err, r.Context().Err())
		}, upload)
		for range 100 {
			time.Sleep(time.Minute)
			_, err := io.WriteString(conn, "x")
			require.NoError(t, err)
		}
		resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
		require.NoError(t, err)
		body, err := io.ReadAll(resp.Body)
		require.NoError(t, err)
		assert.Equal(t, "100 <nil> <nil>", string(body))
	})
}

func TestAClientThatStallsIsDropped(t *testing.T) {
	for name, c := range map[string]struct {
		sent  string
		gate  http.HandlerFunc
		after time.Duration
	}{
		"in the headers":   {"GET / HTTP/1.1\r\n", nil, 30 * time.Second},
		"in a body":        {upload + "x", func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) }, 2 * time.Minute},
		"in a refused one": {upload + "x", http.NotFound, 2 * time.Minute},
		"in one that is not read, before a long response": {upload + "x", func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(make([]byte, 1<<20))
		}, 2 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				began := time.Now()
				_, err := io.ReadAll(connect(t, c.gate, c.sent))
				require.NoError(t, err)
				assert.InDelta(t, c.after, time.Since(began), float64(time.Second))
			})
		})
	}
}

func TestAClientThatStopsReadingIsDropped(t *testing.T) {
	for deadline, want := range map[time.Duration]time.Duration{time.Minute: time.Minute, time.Hour: 2 * time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			began, failed := time.Now(), make(chan error)
			connect(t, func(w http.ResponseWriter, _ *http.Request) {
				assert.NoError(t, http.NewResponseController(w).SetWriteDeadline(began.Add(deadline)))
				_, err := w.Write(make([]byte, 1<<20))
				failed <- err
			}, "GET /file HTTP/1.1\r\nHost: gate\r\n\r\n")
			assert.ErrorIs(t, <-failed, os.ErrDeadlineExceeded)
			assert.Equal(t, want, time.Since(began))
		})
	}
}

func TestAStreamMayPauseForHours(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := connect(t, func(w http.ResponseWriter, _ *http.Request) {
			for range 2 {
				fmt.Fprint(w, "x")
				assert.NoError(t, http.NewResponseController(w).Flush())
				time.Sleep(time.Hour)
			}
		}, "GET /events HTTP/1.1\r\nHost: gate\r\n\r\n")
		resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
		require.NoError(t, err)
		body, err := io.ReadAll(resp.Body)
		require.NoError(t, err)
		assert.Equal(t, "xx", string(body))
	})
}

func TestTheEarlierReadDeadlineWins(t *testing.T) {
	for name, c := range map[string]struct{ deadline, pause, want time.Duration }{
		"the handler's, though the client keeps sending": {5 * time.Minute, time.Minute - time.Second, 5 * time.Minute},
		"the handler's, in a pause":                      {time.Minute, time.Hour, time.Minute},
		"the limit on a pause":                           {5 * time.Minute, time.Hour, 2 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				began := time.Now()
				conn := connect(t, func(w http.ResponseWriter, r *http.Request) {
					assert.NoError(t, http.NewResponseController(w).SetReadDeadline(began.Add(c.deadline)))
					_, _ = io.Copy(io.Discard, r.Body)
				}, upload)
				go trickle(t.Context(), conn, c.pause)
				_, err := io.ReadAll(conn)
				require.NoError(t, err)
				assert.Equal(t, c.want, time.Since(began))
			})
		})
	}
}

// trickle sends a byte after each pause.
func trickle(ctx context.Context, conn net.Conn, pause time.Duration) {
	for {
		select {
		case <-time.After(pause):
			_, _ = io.WriteString(conn, " ") // The server may have given up.
		case <-ctx.Done():
			return
		}
	}
}

// anyone is the dependencies of a gate that lets everyone do everything.
type anyone struct{}

func (anyone) Authenticate(http.ResponseWriter, *http.Request) (access.Identity, error) {
	return access.Identity{Source: "descope", ID: "ada"}.Named(), nil
}

func (anyone) Authorize(context.Context, access.Identity, access.Question) (access.Decision, error) {
	return access.Decision{Allowed: true}, nil
}

func (anyone) Namespaces(context.Context) ([]access.Namespace, error) { return nil, nil }

func (anyone) Namespace(_ context.Context, name string) (access.Namespace, error) {
	return access.Namespace{Name: name}, nil
}

func TestASlowLargeBodyIsRefusedAndThenDrainedWithinLimits(t *testing.T) {
	for name, c := range map[string]struct {
		path                    string
		pause                   time.Duration
		status                  int
		answeredAt, drainedTime time.Duration
	}{
		"too slow for its deadline": {"/api/2.0/mlflow/runs/set-tag", 7 * time.Second, 400, 2 * time.Minute, 15 * time.Minute},
		"refused, and slow":         {"/nowhere", 7 * time.Second, 404, 0, 15 * time.Minute},
		"outside the base path":     {"*", 7 * time.Second, 404, 0, 15 * time.Minute},
		"refused, and stalled":      {"/nowhere", time.Hour, 404, 0, 30 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				gate, err := middleware.New(middleware.Config{Authenticator: anyone{}, Authorizer: anyone{}, Directory: anyone{}, DefaultNamespace: "a"})
				require.NoError(t, err)
				began := time.Now()
				conn := connect(t, gate.Wrap(http.NotFoundHandler()).ServeHTTP, "POST "+c.path+" HTTP/1.1\r\nHost: gate\r\nContent-Length: 2098152\r\n\r\n")
				go func() {
					_, _ = conn.Write(make([]byte, 2<<20)) // All but 1,000 bytes.
					trickle(t.Context(), conn, c.pause)
				}()

				resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
				require.NoError(t, err)
				_, err = io.ReadAll(resp.Body)
				require.NoError(t, err)
				assert.Equal(t, c.status, resp.StatusCode)
				assert.Equal(t, c.answeredAt, time.Since(began))

				_, err = io.ReadAll(conn)
				require.NoError(t, err)
				assert.InDelta(t, c.answeredAt+c.drainedTime, time.Since(began), float64(time.Second))
			})
		})
	}
}
