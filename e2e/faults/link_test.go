package faults_test

import (
	"io"
	"log"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// A fault is a way for a service to fail.
type fault string

const (
	healthy   fault = ""
	down      fault = "is down"
	hangs     fault = "hangs"
	limits    fault = "answers 429"
	fails     fault = "answers 500"
	garbles   fault = "sends garbage"
	breaksOff fault = "sends half a response"
)

var allFaults = []fault{down, hangs, limits, fails, garbles, breaksOff}

// A link is a loopback server in front of a service, which can be made to fail.
type link struct {
	*httptest.Server
	service http.Handler

	mu    sync.Mutex
	fault fault
	// met counts the requests and connections that have met the fault.
	met  int
	open map[net.Conn]bool
}

// newLink returns a link that is yet to be started.
func newLink(t *testing.T, service http.Handler) *link {
	l := &link{service: service, open: map[net.Conn]bool{}}
	l.Server = httptest.NewUnstartedServer(l)
	l.Config.ConnState = l.track
	l.Config.ErrorLog = log.New(io.Discard, "", 0)
	t.Cleanup(func() {
		l.set(down)
		l.Close()
	})
	return l
}

func (l *link) set(f fault) {
	l.mu.Lock()
	l.fault, l.met = f, 0
	l.mu.Unlock()
	if f == down {
		l.CloseClientConnections()
	}
}

func (l *link) timesMet() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.met
}

func (l *link) connections() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.open)
}

// track drops new connections while the link is down. The port stays open, so that no other
// program can take it.
func (l *link) track(conn net.Conn, state http.ConnState) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case state == http.StateNew && l.fault == down:
		l.met++
		_ = conn.Close()
	case state == http.StateNew:
		l.open[conn] = true
	case state == http.StateClosed:
		delete(l.open, conn)
	}
}

func (l *link) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	current := l.fault
	l.met++
	l.mu.Unlock()

	switch current {
	case healthy:
		l.service.ServeHTTP(w, r)
	case down:
		panic(http.ErrAbortHandler)
	case hangs:
		hang(r)
	case limits:
		w.Header().Set("Retry-After", "1")
		http.Error(w, "Too many requests", http.StatusTooManyRequests)
	case fails:
		http.Error(w, "Internal error", http.StatusInternalServerError)
	case garbles:
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, "\xff<html>\x00"+`{"status":{"allowed":true}}`)
	case breaksOff:
		whole := httptest.NewRecorder()
		l.service.ServeHTTP(whole, r)
		maps.Copy(w.Header(), whole.Header())
		w.Header().Set("Content-Length", strconv.Itoa(whole.Body.Len()))
		w.WriteHeader(whole.Code)
		_, _ = w.Write(whole.Body.Next(whole.Body.Len() / 2))
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
}

// hang returns only when the client gives up, even if the outage ends first.
func hang(r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // Until then the server does not watch the connection.
	<-r.Context().Done()
}

func proxyTo(t *testing.T, address string, transport http.RoundTripper) *httputil.ReverseProxy {
	target, err := url.Parse(address)
	require.NoError(t, err)
	return &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }, Transport: transport}
}
