package isolation

import (
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// MLflow gets only the client's headers that are listed here. No list of those to remove
// could know every header that carries a credential, or that a plugin believes.
var (
	alwaysSent = []string{"Accept", "User-Agent", "Traceparent", "Tracestate", "X-Request-Id", "X-Mlflow-Client-Version"}
	// These are for bodies that pass unread.
	sentWithStreams = []string{
		"Accept-Encoding", "Content-Type", "Content-Encoding", "Range", "If-Range", "If-None-Match", "If-Modified-Since",
		"Anthropic-Version", "Anthropic-Beta", "Openai-Beta",
	}
)

// outgoing returns the request that MLflow gets for r, as yet without its message.
func (x *exchange) outgoing(r *http.Request) *http.Request {
	// The row's method, since MLflow takes a HEAD for a GET with no query.
	out := x.newRequest(x.ctx, x.row.Method, r.URL.Path)
	out.RemoteAddr, out.TLS = r.RemoteAddr, r.TLS
	copyHeaders(out.Header, r.Header, alwaysSent)
	if x.row.Body == table.Stream || x.row.Class != table.Isolated {
		copyHeaders(out.Header, r.Header, sentWithStreams)
		if x.row.Method != http.MethodGet {
			out.Body, out.ContentLength = r.Body, r.ContentLength
		}
	}
	x.setIdentityHeaders(out.Header)
	return out
}

// servePlain passes on a request for a route that the user has added.
func (x *exchange) servePlain(w http.ResponseWriter, r *http.Request) error {
	if x.Call.Operation == "" || x.Namespace == "" {
		return refusal.Fault("Isolation needs a Call and a Namespace in its Scope.")
	}
	out := r.Clone(r.Context())
	out.Header.Set("X-Mlflow-Namespace", x.Namespace)
	out.Header.Del(workspaceHeader)
	if x.cfg.Mode == Workspaces {
		if err := x.enterNamespace(); err != nil {
			return err
		}
		out.Header.Set(workspaceHeader, x.workspace)
	}
	// A proxy drops the headers that a client lists in this one.
	out.Header.Del("Connection")
	x.setIdentityHeaders(out.Header)
	x.mlflow.ServeHTTP(w, out)
	return nil
}

func copyHeaders(to, from http.Header, names []string) {
	for _, name := range names {
		if values, ok := from[name]; ok {
			to[name] = slices.Clip(values)
		}
	}
}

// protect keeps a namespace's data out of shared caches, and a stored HTML or SVG file
// from running as a page of this origin, with the cookies of whoever opens it.
func protect(h http.Header) {
	h["Content-Security-Policy"] = []string{"sandbox"}
	h["X-Content-Type-Options"] = []string{"nosniff"}
	if !strings.Contains(h.Get("Cache-Control"), "no-store") {
		h["Cache-Control"] = []string{"private, no-cache"}
	}
}
