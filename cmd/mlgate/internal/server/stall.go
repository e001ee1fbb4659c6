package server

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"time"
)

// stallTimeout is how long a client may send nothing in the middle of a body, or take nothing of a response.
const stallTimeout = 2 * time.Minute

// dropStalled limits the pauses in a request's body and in its response, but not how long all of
// them takes. If next sets a deadline of its own, the earlier of the two applies.
func dropStalled(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn := http.NewResponseController(w)
		paced, request := &pacedWriter{ResponseWriter: w, writes: deadline{set: conn.SetWriteDeadline}}, *r
		if r.ContentLength != 0 {
			paced.reads.set = conn.SetReadDeadline
			request.Body = pacedBody{r.Body, &paced.reads}
		}
		// The server then sends the end of the response, and reads on through an unread body.
		defer paced.reads.detach(true)
		defer paced.writes.detach(true)
		next.ServeHTTP(paced, &request)
	})
}

type pacedBody struct {
	io.ReadCloser
	deadline *deadline
}

func (b pacedBody) Read(p []byte) (int, error) {
	b.deadline.begin()
	defer b.deadline.end()
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, io.EOF) { // The server now watches the connection, and would take a timeout for a disconnect.
		b.deadline.detach(false)
	} else if err != nil { // The server need not wait for more, unless the handler extends this.
		_ = b.deadline.setHandler(time.Now())
	}
	return n, err
}

// A pacedWriter also catches the deadlines that a handler sets with [http.ResponseController].
type pacedWriter struct {
	http.ResponseWriter
	reads, writes deadline
}

func (w *pacedWriter) Write(p []byte) (n int, err error) {
	w.pace(func() { n, err = w.ResponseWriter.Write(p) })
	return n, err
}

func (w *pacedWriter) FlushError() (err error) {
	w.pace(func() { err = http.NewResponseController(w.ResponseWriter).Flush() })
	return err
}

// pace limits reads too: before it sends the header, the server reads what is left of a short body.
func (w *pacedWriter) pace(write func()) {
	w.reads.begin()
	defer w.reads.end()
	w.writes.begin()
	defer w.writes.end()
	write()
}

func (w *pacedWriter) SetReadDeadline(t time.Time) error  { return w.reads.setHandler(t) }
func (w *pacedWriter) SetWriteDeadline(t time.Time) error { return w.writes.setHandler(t) }
func (w *pacedWriter) Unwrap() http.ResponseWriter        { return w.ResponseWriter }

// A deadline merges the handler's with one on a stall, which runs only during a read or write:
// time spent waiting for MLflow is not the client's. A zero time means none.
type deadline struct {
	mu sync.Mutex
	// set is nil if the connection is to be left alone. A proxy's Read may outlast the handler.
	set            func(time.Time) error
	handler, stall time.Time
	underWay       int
}

func (d *deadline) setHandler(t time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.handler = t
	return d.apply()
}

func (d *deadline) begin() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.underWay, d.stall = d.underWay+1, time.Now().Add(stallTimeout)
	_ = d.apply() // If the connection is gone, the read or write says so.
}

func (d *deadline) end() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.underWay--; d.underWay == 0 {
		d.stall = time.Time{}
		_ = d.apply()
	}
}

// detach leaves the connection with a deadline on a stall, or with none at all.
func (d *deadline) detach(stalls bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stall = time.Now().Add(stallTimeout); !stalls {
		d.handler, d.stall = time.Time{}, time.Time{}
	}
	_ = d.apply()
	d.set = nil
}

func (d *deadline) apply() error {
	switch {
	case d.set == nil:
		return nil
	case d.stall.IsZero(), !d.handler.IsZero() && d.handler.Before(d.stall):
		return d.set(d.handler)
	}
	return d.set(d.stall)
}
