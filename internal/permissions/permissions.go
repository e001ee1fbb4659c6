// Package permissions lets the login pages ask the gate that serves them what a caller may do.
package permissions

import (
	"context"
	"net/http"

	"github.com/mlgate/mlgate/access"
)

// A Summary is what a caller may do in one namespace.
type Summary struct {
	Namespace string
	Rules     []Rule
}

// A Rule has the verbs that are allowed on a resource, which may be none.
type Rule struct {
	Resource access.Resource
	// Name is set if they are allowed on that one object.
	Name  string
	Verbs []access.Verb
}

// A Lookup sums up the namespace that r names, or else the one where id would land.
type Lookup func(r *http.Request, id access.Identity) (Summary, error)

type lookupKey struct{}

// NewContext returns a context that carries lookup.
func NewContext(ctx context.Context, lookup Lookup) context.Context {
	return context.WithValue(ctx, lookupKey{}, lookup)
}

// FromContext returns nil if no gate authorizes this site's requests.
func FromContext(ctx context.Context) Lookup {
	lookup, _ := ctx.Value(lookupKey{}).(Lookup)
	return lookup
}
