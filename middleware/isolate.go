package middleware

import (
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/route"
)

// Isolate keeps the request and its reply inside the namespace, as package isolation
// describes, and answers the routes that are the gate's own, such as the list of
// namespaces. It comes after Authorize, directly before MLflow, to which it also sends
// lookups of its own.
func (g *Gate) Isolate(mlflow http.Handler) http.Handler {
	requireHandler(mlflow)
	isolator, err := isolation.New(g.cfg.Isolation, g.timed(mlflow))
	if err != nil {
		panic(err) // New has validated the Config.
	}
	serve := func(w http.ResponseWriter, r *http.Request) error {
		scope, err := g.scopeOf(r)
		if err != nil {
			return err
		}
		pass := func(w http.ResponseWriter, r *http.Request) error {
			subject, err := isolator.Serve(w, r, scope)
			recordOf(r).noteObject(subject)
			return err
		}
		if own := answers[scope.Call.Operation]; own != nil {
			return own(g, w, r, pass)
		}
		return pass(w, r)
	}
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := serve(w, r); err != nil {
			g.refuse(w, r, err)
		}
	})
	// A request for MLflow is written anew. One for a Rule is passed on, less its credentials.
	stripped := g.withoutCredentials(handler)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if call, _ := route.FromContext(r.Context()); table.Named(call.Operation) == nil {
			stripped.ServeHTTP(w, r)
		} else {
			handler.ServeHTTP(w, r)
		}
	})
}

// scopeOf gathers what the earlier steps have left in the context.
func (g *Gate) scopeOf(r *http.Request) (isolation.Scope, error) {
	ctx := r.Context()
	call, ok := route.FromContext(ctx)
	if !ok {
		return isolation.Scope{}, missingStep("Route")
	}
	scope := isolation.Scope{Call: call, Naming: g.cfg.Naming}
	if row := table.Named(call.Operation); row != nil && row.Class == table.Public {
		return scope, nil
	}
	asked, ok := ctx.Value(reviewsKey{}).(*reviews)
	if !ok {
		return scope, missingStep("Authorize")
	}
	scope.Authorizer = asked
	scope.Caller, _ = access.FromContext(ctx)
	scope.Namespace, _ = namespace.FromContext(ctx)
	scope.InCatalog = scope.Namespace == g.cfg.Catalog.Namespace
	return scope, nil
}
