// Package drain gets an error response to a client that is still sending its request's body.
//
// A server that closes an HTTP/1 connection with unread data resets it, and the client sees
// the reset in place of the response (RFC 9112, section 9.6). So the response is sent first,
// for clients that read while they write, and the rest of the body is then discarded, for
// clients that read only afterwards, as Python's do. HTTP/2 can end one stream cleanly, and
// needs none of this.
package drain

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/internal/response"
)

// The limits leave room for the upload of a large model. Past one, the connection is closed.
const (
	maxBytes = 10 << 30
	maxTime  = 15 * time.Minute
	maxPause = 30 * time.Second
)

// A body of up to smallBytes is discarded before the response, which keeps the connection reusable.
const smallBytes = 256 << 10

type activeKey struct{}

// Handler returns a handler that calls next, and discards what is left of the body if next
// answers with an error or a redirect. That response needs a Content-Length: without one, a
// client that stops sending would wait for its end. Of nested Handlers only the outermost acts.
func Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor != 1 || r.ContentLength == 0 || r.Body == nil || r.Context().Value(activeKey{}) != nil {
			next.ServeHTTP(w, r)
			return
		}
		b := &body{source: r.Body, conn: http.NewResponseController(w)}
		// To read before the header is written would send "100 Continue", and so ask for the body.
		small := r.ContentLength > 0 && r.ContentLength <= smallBytes && r.Header.Get("Expect") == ""
		discardAfter := false
		out := &response.Writer{ResponseWriter: w, BeforeHeader: func(status int) {
			if status < http.StatusMultipleChoices || b.ended.Load() || small && b.discard() {
				return
			}
			// If a limit is reached, the rest of the body must not be read as the next request.
			w.Header().Set("Connection", "close")
			discardAfter = !small && w.Header().Get("Content-Length") != ""
		}}

		r = r.WithContext(context.WithValue(r.Context(), activeKey{}, true))
		r.Body = b
		next.ServeHTTP(out, r)
		if discardAfter && b.conn.Flush() == nil {
			b.discard()
		}
	})
}

// A body is a request's body that knows whether it has been read to its end.
type body struct {
	// mu orders reads: a proxy's last one can still be under way when discard begins.
	mu     sync.Mutex
	source io.Reader
	ended  atomic.Bool
	conn   *http.ResponseController
}

func (b *body) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	n, err := b.source.Read(p)
	if errors.Is(err, io.EOF) {
		b.ended.Store(true)
	}
	return n, err
}

// Close leaves the source open for discard. The server closes it.
func (*body) Close() error { return nil }

// discard reads the rest of the body, and reports whether it reached the end. It reads
// nothing if it cannot set a deadline.
func (b *body) discard() bool {
	buffer := make([]byte, 32<<10)
	end := time.Now().Add(maxTime)
	for left := int64(maxBytes); left > 0; {
		if b.conn.SetReadDeadline(time.Now().Add(min(maxPause, time.Until(end)))) != nil {
			return false
		}
		n, err := b.Read(buffer)
		if errors.Is(err, io.EOF) {
			// The server now watches the connection, and would take a timeout for a disconnect.
			return b.conn.SetReadDeadline(time.Time{}) == nil
		} else if err != nil {
			return false
		}
		left -= int64(n)
	}
	return false
}
