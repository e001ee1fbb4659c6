package middleware

import (
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/route"
)

// step returns a handler that passes on the request that take returns, or refuses with its error.
func (g *Gate) step(next http.Handler, take func(http.ResponseWriter, *http.Request) (*http.Request, error)) http.Handler {
	requireHandler(next)
	try := func(w http.ResponseWriter, r *http.Request) (_ *http.Request, err error) {
		defer refusal.Recover(&err)
		return take(w, r)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if out, err := try(w, r); err != nil {
			g.refuse(w, r, err)
		} else {
			next.ServeHTTP(w, out)
		}
	})
}

// requireHandler panics as [http.Handle] does, since a step has no error to return.
func requireHandler(h http.Handler) {
	if orNil(h) == nil {
		panic("middleware: nil handler")
	}
}

func missingStep(name string) error {
	return refusal.Fault("mlgate is set up wrongly: its step %s must come earlier in the chain.", name)
}

// Route finds the request's row in the table of routes. It refuses a route that has none,
// and one that cannot be kept inside a namespace. It takes a leading /ns/NAME off the path, and
// passes the name on in the header X-MLflow-Namespace.
func (g *Gate) Route(next http.Handler) http.Handler {
	return g.step(next, func(_ http.ResponseWriter, r *http.Request) (*http.Request, error) {
		r, m := g.match(r)
		if m.err != nil {
			return nil, m.err
		}
		recordOf(r).noteCall(m.call)
		if m.row != nil {
			if err := m.row.Closed(g.cfg.Isolation.Mode == isolation.Workspaces); err != nil {
				return nil, err
			}
			// A stored file that became one would see every page of the site, and so new credentials.
			if r.Header.Get("Service-Worker") != "" {
				return nil, refusal.Denied("Nothing of MLflow's can be installed as a service worker.")
			}
		}
		if m.isNormalized {
			r = normalized(r)
		}
		return r.WithContext(route.NewContext(r.Context(), m.call)), nil
	})
}

// Namespace chooses the request's namespace, as package namespace describes, unless Route
// has found that it needs none. It comes after Authenticate.
//
// It checks neither that the namespace exists nor that the caller may use it. Follow it with
// Authorize or Require.
func (g *Gate) Namespace(next http.Handler) http.Handler {
	return g.step(next, func(_ http.ResponseWriter, r *http.Request) (*http.Request, error) {
		id, ok := access.FromContext(r.Context())
		if !ok {
			return nil, missingStep("Authenticate")
		}
		verb := access.Update
		if call, routed := route.FromContext(r.Context()); routed {
			verb = call.Verb
		} else if r.Method == http.MethodGet || r.Method == http.MethodHead {
			verb = access.Get
		}
		if verb == "" {
			return r, nil
		}
		name, err := g.namespaces.Resolve(r, id, verb)
		if err != nil {
			if id.Anonymous() && verb != access.Get && verb != access.List {
				err = access.ErrNoCredential
			}
			return nil, err
		}
		recordOf(r).noteNamespace(name)
		return r.WithContext(namespace.NewContext(r.Context(), name)), nil
	})
}
