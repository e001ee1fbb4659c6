package isolation

import (
	"context"
	"errors"
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/otlp"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/route"
)

// An Isolator runs in front of one MLflow. It is safe for concurrent use.
type Isolator struct {
	cfg    Config
	server *server
	caches *caches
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
	return &Isolator{cfg: cfg, server: newServer(cfg, mlflow), caches: newCaches()}, nil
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
	// request turns out to touch, in questions with no Group.
	Authorizer access.Authorizer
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
	// The routes of no namespace, such as the UI's assets, share the turns and memory of the name "".
	client := i.server.client.forRequest(scope.Namespace)
	memory, err := client.budget.Admit(r.Context(), scope.Namespace)
	if err != nil {
		return "", err
	}
	defer memory.Release()
	f := forwarding{client: client, to: &clientResponse{w: w, row: row, memory: memory, timeout: i.cfg.Timeout}}
	if row.Class == table.Isolated {
		return i.serveIsolated(r, f, scope)
	}
	f.out = client.outgoing(r.Context(), r, row)
	i.setIdentityHeaders(f.out.Header, scope.Caller)
	return "", f.forward()
}

func (i *Isolator) serveIsolated(r *http.Request, f forwarding, scope Scope) (object string, err error) {
	row := f.to.row
	limits := message.Limits{MaxBytes: i.cfg.MaxBodyBytes, Timeout: i.cfg.Timeout, Client: f.to.w, Memory: f.to.memory}
	msg, err := message.Read(r, row, limits)
	if err != nil {
		return "", err
	}
	ctx := r.Context()
	if row.Body != table.Stream {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, i.cfg.Timeout)
		defer cancel()
	}
	scheme, err := i.server.schemeFor(ctx, scope.Namespace)
	if err != nil {
		return "", err
	}
	f.client = f.client.in(scheme.workspace())
	f.out = f.client.outgoing(ctx, r, row)
	i.setIdentityHeaders(f.out.Header, scope.Caller)
	p := i.newPipeline(f.client, scheme, scope)
	f.editError = func(body *jsontree.Value) error { return p.rewriter.rewriteError(row, msg, body) }
	if row.Body == table.GraphQL {
		err = p.serveGraphQL(f, msg)
	} else {
		err = p.serve(f, p.newPlanner(row, msg), func() (*otlp.Batch, error) { return otlp.Read(r, limits) })
	}
	return p.object, err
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
