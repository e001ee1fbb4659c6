package middleware

import (
	"context"
	"net/http"

	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/route"
)

// A match is what the route table says of a request.
type match struct {
	// It holds only for these: middleware between two steps may change the request.
	gate         *Gate
	method, path string

	call route.Call
	// row is nil for a [route.Rule], and with an error.
	row *table.Row
	err error
	// isNormalized reports that all this is about the request once it is [normalized].
	isNormalized bool
}

type matchKey struct{}

// match looks r up in the route table, unless an earlier step has. It returns r with the result in its context.
func (g *Gate) match(r *http.Request) (*http.Request, *match) {
	if m, ok := r.Context().Value(matchKey{}).(*match); ok && m.gate == g && m.method == r.Method && m.path == r.URL.Path {
		return r, m
	}
	m := &match{gate: g, method: r.Method, path: r.URL.Path}
	if m.call, m.err = g.routes.Match(r); m.err != nil {
		if plain := normalized(r); plain != r {
			m.call, m.err = g.routes.Match(plain)
			m.isNormalized = true
		}
	}
	m.row = table.Named(m.call.Operation)
	return r.WithContext(context.WithValue(r.Context(), matchKey{}, m)), m
}

// routeOf returns what Route has found, or what an embedder's step has put in its place.
func routeOf(ctx context.Context) (call route.Call, row *table.Row, ok bool) {
	call, ok = route.FromContext(ctx)
	if m, matched := ctx.Value(matchKey{}).(*match); matched && m.call == call {
		return call, m.row, ok
	}
	return call, table.Named(call.Operation), ok
}
