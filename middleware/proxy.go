package middleware

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/mlgate/mlgate/internal/refusal"
)

// NewProxy returns a reverse proxy for the MLflow at upstream, such as
// "http://mlflow.ml.svc:5000". The address's path, if any, is MLflow's --static-prefix.
//
// MLflow refuses a Host or an Origin that is not local, so the proxy drops Origin and, over
// plain HTTP, sends the Host 127.0.0.1. Where something on the way routes by Host, wrap its
// Rewrite and allow that name with MLflow's --allowed-hosts.
//
// The proxy relays streams as they come, sets no limit on how long MLflow may take, and
// answers 503 when it cannot be reached. Its fields may be changed before its first use.
func NewProxy(upstream string) (*httputil.ReverseProxy, error) {
	target, err := url.Parse(strings.TrimRight(strings.TrimSpace(upstream), "/"))
	if err != nil || target.Scheme != "http" && target.Scheme != "https" || target.Host == "" || target.RawQuery != "" || target.User != nil {
		return nil, fmt.Errorf("middleware: the upstream must be an http or https address with no password or query, such as %q", "http://mlflow:5000")
	}
	return &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			setUpstreamURL(r.Out.URL, target)
			r.Out.Host = ""
			if target.Scheme == "http" {
				r.Out.Host = "127.0.0.1"
			}
			r.Out.Header.Del("Origin")
		},
		Transport:  newTransport(target.Path),
		BufferPool: new(bufferPool),
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			outage := refusal.Unavailable(err, "mlgate cannot reach MLflow, or MLflow is too slow. Try again.")
			if gate, ok := w.(refusal.Receiver); ok {
				gate.Refuse(outage)
				return
			}
			if r.Context().Err() == nil {
				slog.ErrorContext(r.Context(), "MLflow cannot be reached", "error", err)
			}
			refusal.Write(w, r, outage)
		},
	}, nil
}

func setUpstreamURL(u, target *url.URL) {
	u.Scheme, u.Host = target.Scheme, target.Host
	if target.Path == "" {
		return
	}
	// With a prefix, MLflow 2 moves /ajax-api but not its twin /api. MLflow 3 moves both.
	if rest, ok := strings.CutPrefix(u.Path, "/api/"); ok {
		u.Path = "/ajax-api/" + rest
	}
	u.Path, u.RawPath = target.Path+u.Path, ""
}

func newTransport(staticPrefix string) http.RoundTripper {
	transport := &http.Transport{
		DialContext:         dialUpstream,
		TLSHandshakeTimeout: 10 * time.Second,
		ForceAttemptHTTP2:   true,
		DisableCompression:  true,
		MaxIdleConnsPerHost: 256,
		// MLflow's servers close a connection after 2 to 5 idle seconds. Closing it first
		// keeps a write, which cannot be retried, from being sent down a dying one.
		IdleConnTimeout: 1500 * time.Millisecond,
	}
	if staticPrefix == "" {
		return transport
	}
	return prefixTransport{transport, staticPrefix}
}

// prefixTransport finds the few routes that MLflow 2 leaves outside its static prefix.
type prefixTransport struct {
	*http.Transport
	prefix string
}

func (t prefixTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := t.Transport.RoundTrip(r)
	path := strings.TrimPrefix(r.URL.Path, t.prefix)
	if err != nil || resp.StatusCode != http.StatusNotFound || path != "/graphql" && path != "/version" || r.Body != nil && r.GetBody == nil {
		return resp, err
	}
	_ = resp.Body.Close()
	again := r.Clone(r.Context())
	again.URL.Path = path
	if r.GetBody != nil {
		if again.Body, err = r.GetBody(); err != nil {
			return nil, err
		}
	}
	return t.Transport.RoundTrip(again)
}

// A bufferPool saves the proxy from making a new buffer for every response.
type bufferPool struct{ pool sync.Pool }

// bufferSize is four times the proxy's own, which spares a large download most of its system calls.
const bufferSize = 128 << 10

func (p *bufferPool) Get() []byte {
	if buf, ok := p.pool.Get().(*[bufferSize]byte); ok {
		return buf[:]
	}
	return make([]byte, bufferSize)
}

func (p *bufferPool) Put(buf []byte) { p.pool.Put((*[bufferSize]byte)(buf)) }
