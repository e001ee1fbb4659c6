package middleware

import (
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/builtin"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/ui"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/namespace"
)

// Isolate keeps the request and its response inside the namespace, as package isolation
// describes, and answers the routes that are mlgate's own, such as the list of namespaces.
// It comes after Authorize, directly in front of MLflow, to which it also sends lookups.
func (g *Gate) Isolate(mlflow http.Handler) http.Handler {
	requireHandler(mlflow)
	isolator, err := isolation.New(g.cfg.Isolation, g.timed(mlflow))
	if err != nil {
		panic(err) // New has validated the Config.
	}
	own := g.builtinRoutes()
	g.isolates.Store(true)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scope, row, err := g.scopeOf(r)
		if err == nil {
			if row == nil { // A request for MLflow is re-encoded. One for a Rule is forwarded, less its credentials.
				r = g.withoutCredentials(r)
			}
			err = own.Serve(w, r, scope.Call.Operation, func(w http.ResponseWriter, r *http.Request) error {
				object, err := isolator.Serve(w, r, scope)
				recordOf(r).noteObject(object)
				return err
			})
		}
		if err != nil {
			g.refuse(w, r, err)
		}
	})
}

func (g *Gate) builtinRoutes() *builtin.Routes {
	own := &builtin.Routes{
		Namespaces: g.namespaces, Authorizer: g.cfg.Authorizer, Naming: g.cfg.Naming,
		Catalog: g.cfg.Catalog.Namespace, DefaultNamespace: g.cfg.DefaultNamespace, HasLogin: g.cfg.Login != nil,
		Features: ui.Features{Workspaces: g.cfg.Isolation.Mode == isolation.Workspaces, Webhooks: g.cfg.Isolation.AllowWebhooks},
		Opened:   func(r *http.Request, name string) { recordOf(r).noteNamespace(name) },
	}
	// Every cluster has a namespace with the name of the workspace that holds all older data.
	if cfg := g.cfg.Isolation; cfg.Mode == isolation.Workspaces && cfg.DefaultWorkspace != artifacts.DefaultWorkspace {
		own.Unopenable = artifacts.DefaultWorkspace
	}
	return own
}

// scopeOf gathers what the earlier steps have left in the context.
func (g *Gate) scopeOf(r *http.Request) (isolation.Scope, *table.Row, error) {
	ctx := r.Context()
	call, row, ok := routeOf(ctx)
	if !ok {
		return isolation.Scope{}, nil, missingStep("Route")
	}
	scope := isolation.Scope{Call: call, Naming: g.cfg.Naming}
	if row != nil && row.Class == table.Public {
		return scope, row, nil
	}
	authorizer, ok := ctx.Value(authorizerKey{}).(*requestAuthorizer)
	if !ok {
		return scope, row, missingStep("Authorize")
	}
	scope.Authorizer, scope.ByName = authorizer, authorizer.byName
	if scope.ProtectedAliases = authorizer.protectedAliases; scope.ProtectedAliases != "" {
		scope.Promoting = authorizer.record.notePromotion
	}
	scope.Caller, _ = access.FromContext(ctx)
	scope.Namespace, _ = namespace.FromContext(ctx)
	scope.InCatalog = scope.Namespace == g.cfg.Catalog.Namespace
	return scope, row, nil
}
