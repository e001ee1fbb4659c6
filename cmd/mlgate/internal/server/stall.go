package server

import (
	"io"
	"net/http"
	"sync"
	"time"
)

// stallTimeout is how long a client may send nothing in the middle of a body.
const stallTimeout = 2 * time.Minute

// dropStalled limits the pauses in a request's body, but not how long all of it takes.
func dropStalled(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength == 0 {
			next.ServeHTTP(w, r)
			return
		}
		body := &pacedBody{ReadCloser: r.Body, conn: http.NewResponseController(w)}
		// The server reads on through a body that the handler has left unread.
		defer func() { body.setDeadline(time.Now().Add(stallTimeout), true) }()
		paced := *r
		paced.Body = body
		next.ServeHTTP(w, &paced)
	})
}

// A pacedBody has a deadline only during a Read: time spent waiting for MLflow is not the client's.
type pacedBody struct {
	io.ReadCloser
	mu sync.Mutex
	// conn is nil once the body or the handler has ended. A proxy's Read may outlast the handler.
	conn *http.ResponseController
}

func (b *pacedBody) Read(p []byte) (int, error) {
	b.setDeadline(time.Now().Add(stallTimeout), false)
	n, err := b.ReadCloser.Read(p)
	if err == nil || err == io.EOF {
		b.setDeadline(time.Time{}, err != nil)
	} else {
		b.setDeadline(time.Now(), true) // No more will come, so the server need not wait for it.
	}
	return n, err
}

func (b *pacedBody) setDeadline(deadline time.Time, last bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.conn != nil {
		_ = b.conn.SetReadDeadline(deadline) // If the connection is gone, Read says so.
	}
	if last {
		b.conn = nil
	}
}
