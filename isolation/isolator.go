package isolation

import (
	"errors"
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/fairqueue"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/route"
)

// An Isolator runs in front of one MLflow. It is safe for concurrent use.
type Isolator struct {
	cfg    Config
	server *server
	caches *caches
	queue  *fairqueue.Queue
	budget *memory.Budget
}

// New returns an Isolator for the MLflow behind a handler, which is usually a reverse proxy.
func New(cfg Config, mlflow http.Handler) (*Isolator, error) {
	err := cfg.Validate()
	if mlflow == nil {
		err = errors.Join(err, errors.New("isolation: the handler for MLflow is nil"))
	}
	if err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	budget := memory.NewBudget(memory.BudgetBytes(cfg.MaxBodyBytes))
	return &Isolator{cfg: cfg, server: newServer(cfg, mlflow, budget), caches: newCaches(), queue: fairqueue.New(cfg.Timeout / 2), budget: budget}, nil
}

// A Scope is what the earlier steps have found out about a request, like Kubernetes' RequestInfo
// together with its user.
type Scope struct {
	Caller    access.Identity
	Call      route.Call
	Namespace string
	// InCatalog reports that several teams write to Namespace, so that only an object's maker,
	// or a caller who may delete it, may change it.
	InCatalog bool
	// Authorizer says what Caller may do. It is asked about each kind of object that the
	// request turns out to touch, in questions with no Group. If it is an [access.NameLister], it
	// is also asked about single objects.
	Authorizer access.Authorizer
	// ByName reports that Caller has the permission for Call only on some named objects.
	ByName bool
	// ProtectedAliases is that of the [access.Namespace]. Promoting, if set, is told of a request
	// that would change what one of them serves, before it is allowed or refused.
	ProtectedAliases string
	Promoting        func(alias, oldVersion, newVersion string)
	// Naming is used to name a missing permission.
	Naming access.Naming
}

// Serve forwards r to MLflow, confined to its scope, and the response to w. The caller must
// already have been authorized for scope.Call. A request for a [route.Rule] passes unread,
// with its namespace in the header X-MLflow-Namespace and, in that mode, as its workspace.
//
// It returns the ID or name of the object that r is about, if there is one. If it returns
// an error, it has written nothing.
func (i *Isolator) Serve(w http.ResponseWriter, r *http.Request, scope Scope) (object string, err error) {
	row := table.Named(scope.Call.Operation)
	if row == nil {
		return "", i.serveRule(w, r, scope)
	}
	if err := row.Closed(i.cfg.Mode == Workspaces); err != nil {
		return "", err
	}
	switch {
	case row.Name() == table.ServerInfo:
		return "", i.server.serveInfo(r.Context(), w)
	case row.Class == table.Isolated && (scope.Namespace == "" || scope.Authorizer == nil):
		return "", refusal.Fault("mlgate is set up wrongly: isolation needs a Namespace and an Authorizer in its Scope.")
	}
	f := forwarding{client: i.server.client, to: &clientResponse{w: w, row: row, timeout: i.cfg.Timeout}}
	f.client.namespace = scope.Namespace
	if row.Class != table.Isolated {
		return "", i.serveShared(r, f, scope)
	}
	object, err = i.serveIsolated(r, f, scope)
	if busy, ok := errors.AsType[*refusal.Error](err); ok && busy.Status == http.StatusTooManyRequests && row.Body == table.OTLP {
		// After a 429, OpenTelemetry's exporter for Python drops its spans.
		err = refusal.Unavailable(errors.New("the namespace has used up its share"), "%s", busy.Message)
	}
	return object, err
}

// serveRule forwards a request for a route that the embedder has added.
func (i *Isolator) serveRule(w http.ResponseWriter, r *http.Request, scope Scope) error {
	if scope.Call.Operation == "" || scope.Namespace == "" {
		return refusal.Fault("mlgate is set up wrongly: isolation needs a Call and a Namespace in its Scope.")
	}
	out := r.Clone(r.Context())
	out.Header.Set("X-Mlflow-Namespace", scope.Namespace)
	out.Header.Del(workspaceHeader)
	if i.cfg.Mode == Workspaces {
		scheme, err := i.server.schemeFor(r.Context(), scope.Namespace)
		if err != nil {
			return err
		}
		out.Header.Set(workspaceHeader, scheme.workspace())
	}
	// A proxy drops the headers that a client lists in this one.
	out.Header.Del("Connection")
	i.setIdentityHeaders(out.Header, scope.Caller)
	i.server.client.mlflow.ServeHTTP(w, out)
	return nil
}
