package isolation

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/mlgate/mlgate/internal/fairqueue"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/otlp"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// serveShared is for a route of no namespace, such as the UI's assets. These share the turns of
// the name "". They are not refused for memory, or anyone could lock everyone out of the UI.
func (i *Isolator) serveShared(r *http.Request, f forwarding, scope Scope) (err error) {
	f.to.memory = i.budget.Open(r.Context(), scope.Namespace)
	defer f.to.memory.Release()
	if f.to.turn, err = i.awaitTurn(r.Context(), scope.Namespace); err != nil {
		return err
	}
	defer f.to.turn.End("")
	f.out = f.client.outgoing(r.Context(), r, f.to.row)
	i.setIdentityHeaders(f.out.Header, scope.Caller)
	return f.forward()
}

func (i *Isolator) serveIsolated(r *http.Request, f forwarding, scope Scope) (object string, err error) {
	ctx, row := r.Context(), f.to.row
	if f.to.memory, err = i.budget.Admit(ctx, scope.Namespace); err != nil {
		return "", err
	}
	defer f.to.memory.Release()
	msg, spans, err := read(r, row, message.Limits{MaxBytes: i.cfg.MaxBodyBytes, Timeout: i.cfg.Timeout, Client: f.to.w, Memory: f.to.memory})
	if err != nil {
		return "", err
	}
	if row.Body != table.Stream {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, i.cfg.Timeout)
		defer cancel()
	}
	scheme, err := i.server.schemeFor(ctx, scope.Namespace)
	if err != nil {
		return "", err
	}
	if f.to.turn, err = i.awaitTurn(ctx, scope.Namespace); err != nil {
		return "", err
	}
	defer func() { f.to.turn.End("") }() // A pause replaces it.
	f.client = f.client.in(scheme.workspace())
	f.out = f.client.outgoing(ctx, r, row)
	i.setIdentityHeaders(f.out.Header, scope.Caller)
	p := i.newPipeline(f, scheme, scope)
	p.resolver.pause = func(ctx context.Context, d time.Duration) error { return i.pause(ctx, f.to, scope.Namespace, d) }
	f.to.defaultID = &p.rewriter.defaultID
	f.editError = func(body *jsontree.Value) error { return p.rewriter.rewriteError(row, msg, body) }
	if row.Body == table.GraphQL {
		err = p.serveGraphQL(f, msg)
	} else {
		err = p.serve(f, p.newPlanner(row, msg), spans)
	}
	return p.object, err
}

// awaitTurn waits for the one turn that a request keeps from its first lookup until its response
// begins. So what has been checked does not go stale in the queue.
func (i *Isolator) awaitTurn(ctx context.Context, namespace string) (*fairqueue.Turn, error) {
	turn, err := i.queue.Wait(ctx, namespace)
	if errors.Is(err, fairqueue.ErrBusy) {
		return nil, refusal.Busy("MLflow is saturated, and this namespace has more requests waiting than its share can serve. Try again.")
	} else if err != nil {
		return nil, mlflowUnavailable(err)
	}
	return turn, nil
}

// pause gives up a request's turn, and after a while waits for another.
func (i *Isolator) pause(ctx context.Context, to *clientResponse, namespace string, d time.Duration) error {
	to.turn.End("")
	select {
	case <-ctx.Done():
		return mlflowUnavailable(ctx.Err())
	case <-time.After(d):
	}
	turn, err := i.awaitTurn(ctx, namespace)
	if err == nil {
		to.turn = turn
	}
	return err
}

// read reads all of a request that is checked, so that a slow client holds no turn.
func read(r *http.Request, row *table.Row, limits message.Limits) (msg *message.Message, spans *otlp.Batch, err error) {
	if msg, err = message.Read(r, row, limits); err == nil && row.Body == table.OTLP {
		spans, err = otlp.Read(r, limits)
	}
	return msg, spans, err
}
