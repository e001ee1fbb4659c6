// Package response lets middleware see and amend the response that a handler writes.
package response

import (
	"bufio"
	"net"
	"net/http"
	"strconv"
)

// A Writer passes a response on, and records how far it got.
type Writer struct {
	http.ResponseWriter
	// BeforeHeader, if set, is called once, before the final status and the header are written.
	BeforeHeader func(status int)

	status  int
	written int64
	failed  bool
}

// Status returns the final status, or 0 if none has been written.
func (w *Writer) Status() int { return w.status }

// Incomplete reports whether a write failed, or the body is shorter than its Content-Length.
func (w *Writer) Incomplete() bool {
	declared, _ := strconv.ParseInt(w.Header().Get("Content-Length"), 10, 64) // 0 if there is none.
	return w.failed || w.written < declared
}

// WriteHeader implements [http.ResponseWriter].
func (w *Writer) WriteHeader(status int) {
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		w.start(status)
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *Writer) start(status int) {
	if w.status != 0 {
		return
	}
	w.status = status
	if w.BeforeHeader != nil {
		w.BeforeHeader(status)
	}
}

func (w *Writer) Write(p []byte) (int, error) {
	w.start(http.StatusOK)
	n, err := w.ResponseWriter.Write(p)
	w.written += int64(n)
	w.failed = w.failed || err != nil
	return n, err
}

// FlushError is for [http.ResponseController].
func (w *Writer) FlushError() error {
	w.start(http.StatusOK)
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// Unwrap is for [http.ResponseController].
func (w *Writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Flush is for handlers that assert [http.Flusher].
func (w *Writer) Flush() { _ = w.FlushError() }

// Hijack is for handlers that assert [http.Hijacker].
func (w *Writer) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return http.NewResponseController(w.ResponseWriter).Hijack()
}
