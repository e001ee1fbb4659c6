package isolation

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/route"
)

// An Isolator stands before one MLflow. It is safe for concurrent use.
type Isolator struct {
	cfg    Config
	mlflow http.Handler
	bodies *message.Budget

	// lasting has the owners of objects whose IDs MLflow makes at random. brief has those of
	// experiments, whose IDs can come back after "mlflow gc".
	lasting, brief *memo.Memo[object]
	// orphanSources has the sources that point at a missing object's files, and downloadURIs
	// where the files of a copied version are.
	orphanSources *memo.Memo[[]artifacts.Address]
	downloadURIs  *memo.Memo[string]
	defaults      *memo.Memo[string]
	workspaces    *memo.Memo[struct{}]
	serverInfo    *memo.Memo[serverInfo]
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
	cfg = cfg.settled()
	return &Isolator{
		cfg:           cfg,
		bodies:        message.NewBudget(cfg.MaxBodyBytes, cfg.Timeout),
		mlflow:        mlflow,
		lasting:       memo.New[object](50_000, 5*time.Minute),
		brief:         memo.New[object](50_000, 10*time.Second),
		orphanSources: memo.New[[]artifacts.Address](10_000, 10*time.Second),
		downloadURIs:  memo.New[string](50_000, 5*time.Minute),
		defaults:      memo.New[string](10_000, 10*time.Second),
		workspaces:    memo.New[struct{}](10_000, time.Minute),
		serverInfo:    memo.New[serverInfo](1, time.Minute),
	}, nil
}

// A Scope is what the earlier steps have found out about a request.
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
	// Naming is used to name a missing right.
	Naming access.Naming
}

// Serve passes r on to MLflow, confined to its scope, and the reply to w. The caller must
// already have been authorized for scope.Call. A request for a [route.Rule] passes unread,
// with its namespace in the header X-MLflow-Namespace and, in that mode, as its workspace.
//
// It returns the ID or name of the object that r is about, if there is one. If it returns
// an error, it has written nothing.
func (i *Isolator) Serve(w http.ResponseWriter, r *http.Request, scope Scope) (subject string, err error) {
	x := &exchange{Isolator: i, Scope: scope, ctx: r.Context(), row: table.Named(scope.Call.Operation)}
	if x.row == nil {
		return "", x.servePlain(w, r)
	}
	if err := x.row.Closed(i.cfg.Mode == Workspaces); err != nil {
		return "", err
	}
	switch {
	case x.row.Name() == table.ServerInfo:
		return "", x.serveInfo(w)
	case x.row.Class != table.Isolated:
		return "", x.forward(w, x.outgoing(r), nil)
	case scope.Namespace == "" || scope.Authorizer == nil:
		return "", refusal.Fault("Isolation needs a Namespace and an Authorizer in its Scope.")
	}
	err = x.serve(w, r)
	return x.subject, err
}

// An exchange is one request on its way through.
type exchange struct {
	*Isolator
	Scope
	ctx   context.Context //nolint:containedctx // An exchange lives no longer than its request.
	row   *table.Row
	msg   *message.Message
	claim message.Claim

	// Of prefix and workspace, the mode sets one.
	prefix, workspace string

	subject, subjectMaker string
	// searchedModel is the stored name of the namespace's model that a search of versions is limited to.
	searchedModel string
	// resource is what the route's subject turns out to be: a model or a prompt, say.
	resource access.Resource
	// originals has pairs of a text that the gate sent and the client's that it stood for.
	originals []string
	ghosts    map[string]string
	// experiment is the one that the request names, and newTraces are about to be made in it.
	experiment object
	newTraces  []string
	// moot marks a request that asks for what already holds, or for what is ignored.
	moot bool
	// compose, if set, makes the response from calls of its own, and the request is not forwarded.
	compose func() (any, error)
	ids     int
}

func (x *exchange) serve(w http.ResponseWriter, r *http.Request) error {
	x.claim = x.bodies.Claim(w)
	defer x.claim.Release()
	var err error
	if x.msg, err = message.Read(r, x.row, &x.claim); err != nil {
		return err
	}
	if x.row.Body != table.Stream {
		var cancel context.CancelFunc
		x.ctx, cancel = context.WithTimeout(x.ctx, x.cfg.Timeout)
		defer cancel()
	}
	if err := x.enterNamespace(); err != nil {
		return err
	}
	if x.row.Body == table.GraphQL {
		return x.serveGraphQL(w, r)
	}
	if err := x.checkRefs(); err != nil {
		return err
	}
	if x.moot {
		writeJSON(w, http.StatusOK, []byte("{}"))
		return nil
	}
	if x.compose != nil {
		return respond(w, x.compose)
	}
	out := x.outgoing(r)
	x.msg.Write(out)
	if x.row.Body == table.OTLP {
		if err := x.checkSpans(r, out); err != nil {
			return err
		}
	}
	if len(x.newTraces) > 0 {
		if err := x.files().checkNewTraces(); err != nil {
			return err
		}
	}
	switch x.row.Name() {
	case table.CreateExperiment:
		return x.forward(w, out, func(created *jsontree.Value) error {
			x.files().claimFolder(x.ctx, created.Get("experiment_id").Text())
			return nil
		})
	case table.DeleteExperiment:
		return x.forward(w, out, func(*jsontree.Value) error {
			x.forgetExperiment(x.msg.Fields.Get("experiment_id").Text())
			return nil
		})
	}
	if len(x.row.Reply) == 0 {
		return x.forward(w, out, nil)
	}
	return x.forward(w, out, x.editReply)
}

func respond(w http.ResponseWriter, compose func() (any, error)) error {
	response, err := compose()
	if err != nil {
		return err
	}
	body, err := json.Marshal(response)
	if err == nil {
		writeJSON(w, http.StatusOK, body)
	}
	return err
}
