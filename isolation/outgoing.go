package isolation

import (
	"context"
	"net/http"
	"slices"
	"strings"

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
func (c client) outgoing(ctx context.Context, r *http.Request, row *table.Row) *http.Request {
	// The row's method, since MLflow takes a HEAD for a GET with no query.
	out := c.newRequest(ctx, row.Method, r.URL.Path)
	out.RemoteAddr, out.TLS = r.RemoteAddr, r.TLS
	copyHeaders(out.Header, r.Header, alwaysSent)
	if row.Body == table.Stream || row.Class != table.Isolated {
		copyHeaders(out.Header, r.Header, sentWithStreams)
		if row.Method != http.MethodGet {
			out.Body, out.ContentLength = r.Body, r.ContentLength
		}
	}
	return out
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
