package server

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"time"
)

// stallTimeout is how long a client may send nothing in the middle of a body.
const stallTimeout = 2 * time.Minute

// dropStalled limits the pauses in a request's body, but not how long all of it takes. If
// next sets a read deadline of its own, the earlier of the two applies.
func dropStalled(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength == 0 {
			next.ServeHTTP(w, r)
			return
		}
		d := &deadlines{conn: http.NewResponseController(w)}
		defer d.detach()
		paced := *r
		paced.Body = pacedBody{r.Body, d}
		next.ServeHTTP(pacedWriter{w, d}, &paced)
	})
}

// A pacedBody has a stall deadline only during a Read: time spent waiting for MLflow is not the client's.
type pacedBody struct {
	io.ReadCloser
	deadlines *deadlines
}

func (b pacedBody) Read(p []byte) (int, error) {
	b.deadlines.beforeRead()
	n, err := b.ReadCloser.Read(p)
	b.deadlines.afterRead(err)
	return n, err
}

// A pacedWriter catches the read deadlines that a handler sets with [http.ResponseController].
type pacedWriter struct {
	http.ResponseWriter
	deadlines *deadlines
}

func (w pacedWriter) SetReadDeadline(deadline time.Time) error {
	return w.deadlines.setHandler(deadline)
}

func (w pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// deadlines merges two read deadlines into a connection's one. A zero time means none.
type deadlines struct {
	mu sync.Mutex
	// conn is nil once the handler has returned. A proxy's Read may outlast it.
	conn           *http.ResponseController
	handler, stall time.Time
	bodyEnded      bool
}

func (d *deadlines) setHandler(deadline time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.handler = deadline
	return d.apply()
}

func (d *deadlines) beforeRead() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stall = time.Now().Add(stallTimeout)
	_ = d.apply() // If the connection is gone, Read says so.
}

func (d *deadlines) afterRead(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stall = time.Time{}
	if errors.Is(err, io.EOF) {
		d.bodyEnded = true
	} else if err != nil {
		d.handler = time.Now() // The server need not wait for more, unless the handler extends this.
	}
	_ = d.apply()
}

// detach leaves a last deadline, since the server reads on through an unread body.
func (d *deadlines) detach() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stall = time.Now().Add(stallTimeout)
	_ = d.apply()
	d.conn = nil
}

func (d *deadlines) apply() error {
	switch {
	case d.conn == nil:
		return nil
	case d.bodyEnded: // The server now watches the connection, and would take a timeout for a disconnect.
		return d.conn.SetReadDeadline(time.Time{})
	case d.stall.IsZero(), !d.handler.IsZero() && d.handler.Before(d.stall):
		return d.conn.SetReadDeadline(d.handler)
	}
	return d.conn.SetReadDeadline(d.stall)
}
