// Package server is the HTTP server around a gate: its sub-path, probes, TLS, time-outs and shutdown.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/gzhttp"

	"github.com/mlgate/mlgate/internal/drain"
)

const (
	headerTimeout = 30 * time.Second
	// idleTimeout is longer than those of the usual load balancers, which must be first to close.
	idleTimeout = 11 * time.Minute
	// unwindTimeout is how long requests that were cut off get to write their audit events.
	unwindTimeout = 2 * time.Second
	retryEvery    = time.Second
	// maxHeaderBytes fits the longest address that MLflow takes, and the longest token. It is what
	// an anonymous connection can make the server hold.
	maxHeaderBytes = 128 << 10
)

// Config describes a server.
type Config struct {
	// Gate is served under BasePath, which is empty or starts, but does not end, with a slash.
	Gate     http.Handler
	BasePath string
	// TLS is for the gate's listener alone. Nil means plain HTTP.
	TLS     *tls.Config
	Metrics http.Handler

	// Check says what keeps this replica from working. It is called until it first returns nil,
	// and the replica is ready from then on. So one with a wrong setting never replaces a
	// good one, while an outage, which all replicas share, takes none of them away: callers
	// then get the gate's 503, which names the cause, and not a refused connection.
	Check func(context.Context) error
	// ShutdownTimeout is how long requests may go on once the server is told to stop.
	ShutdownTimeout time.Duration
	Logger          *slog.Logger
}

type server struct {
	Config
	checked, stopping atomic.Bool
	inFlight          atomic.Int64
}

// Run serves until ctx ends, and then until the requests in flight have. metrics may be nil.
func Run(ctx context.Context, cfg Config, gate, metrics net.Listener) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &server{Config: cfg}
	failed := make(chan error, 2)

	front := s.httpServer(s.gateHandler())
	if front.TLSConfig = s.TLS; s.TLS != nil {
		go func() { failed <- front.ServeTLS(gate, "", "") }()
	} else {
		go func() { failed <- front.Serve(gate) }()
	}
	addresses := []any{"address", gate.Addr().String()}
	if metrics != nil {
		// It stays up to the end, so that a long shutdown can be watched.
		side := s.httpServer(s.metricsHandler())
		defer side.Close()
		go func() { failed <- side.Serve(metrics) }()
		addresses = append(addresses, "metrics", metrics.Addr().String())
	}
	s.Logger.Info("listening", addresses...)
	go s.awaitCheck(ctx)

	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return errors.Join(err, s.shutDown(context.WithoutCancel(ctx), front))
}

// httpServer sets no ReadTimeout or WriteTimeout: they would cut long transfers short.
func (s *server) httpServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler:           dropStalled(handler),
		ReadHeaderTimeout: headerTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.Logger.Handler(), slog.LevelWarn),
	}
}

func (s *server) shutDown(ctx context.Context, front *http.Server) error {
	s.stopping.Store(true)
	s.Logger.Info("stopping", "requests", s.inFlight.Load())
	ctx, cancel := context.WithTimeout(ctx, s.ShutdownTimeout)
	defer cancel()
	if err := front.Shutdown(ctx); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	s.Logger.Warn("cutting off the requests that have not finished", "requests", s.inFlight.Load())
	_ = front.Close() // It could only report the listener, which is closed already.
	for deadline := time.Now().Add(unwindTimeout); s.inFlight.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	return nil
}

func (s *server) awaitCheck(ctx context.Context) {
	for last := ""; ; {
		switch err := s.Check(ctx); {
		case ctx.Err() != nil:
			return
		case err == nil:
			s.checked.Store(true)
			s.Logger.Info("ready")
			return
		case err.Error() != last:
			last = err.Error()
			s.Logger.Warn(`not ready; "mlgate doctor" says more`, "error", err)
		}
		select {
		case <-time.After(retryEvery):
		case <-ctx.Done():
			return
		}
	}
}

// probe answers path if it is that of a probe.
func (s *server) probe(w http.ResponseWriter, path string) (answered bool) {
	if path != "/health" && path != "/ready" {
		return false
	}
	w.Header().Set("Cache-Control", "no-store")
	switch {
	case path == "/ready" && s.stopping.Load():
		http.Error(w, "stopping", http.StatusServiceUnavailable)
	case path == "/ready" && !s.checked.Load():
		http.Error(w, "not ready: see the log", http.StatusServiceUnavailable)
	default:
		_, _ = fmt.Fprint(w, "OK")
	}
	return true
}

// gateHandler is no ServeMux, which would redirect the paths that it finds untidy. Those are the gate's to judge.
func (s *server) gateHandler() http.Handler {
	gate := http.StripPrefix(s.BasePath, s.Gate)
	// Only the UI's assets: files must arrive as they are stored, and the size of a
	// compressed response can give away a secret that stands beside a caller's own text.
	compressed := gzhttp.GzipHandler(gate)
	elsewhere := drain.Handler(http.HandlerFunc(s.pointToBasePath))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.inFlight.Add(1)
		defer s.inFlight.Add(-1)
		path, inside := strings.CutPrefix(r.URL.Path, s.BasePath)
		switch {
		case s.probe(w, r.URL.Path) || s.probe(w, path):
		case s.BasePath != "" && (r.URL.Path == "/" || r.URL.Path == s.BasePath):
			// The gate's links are relative, so its page needs the slash.
			w.Header().Set("Location", strings.TrimSuffix(s.BasePath+"/?"+r.URL.RawQuery, "?"))
			w.WriteHeader(http.StatusTemporaryRedirect)
		case !inside || !strings.HasPrefix(path, "/"):
			elsewhere.ServeHTTP(w, r)
		case strings.HasPrefix(path, "/static-files/"):
			compressed.ServeHTTP(w, r)
		default:
			gate.ServeHTTP(w, r)
		}
	})
}

// pointToBasePath does not use [http.Error], which drops the Content-Length that draining needs.
func (s *server) pointToBasePath(w http.ResponseWriter, _ *http.Request) {
	text := "MLflow is at " + s.BasePath + "/\n"
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Content-Length", strconv.Itoa(len(text)))
	w.WriteHeader(http.StatusNotFound)
	_, _ = fmt.Fprint(w, text)
}

func (s *server) metricsHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/metrics" {
			s.Metrics.ServeHTTP(w, r)
		} else if !s.probe(w, r.URL.Path) {
			http.NotFound(w, r)
		}
	})
}
