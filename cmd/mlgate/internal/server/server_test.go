package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/server"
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
