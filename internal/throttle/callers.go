package throttle

import (
	"context"
	"errors"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/memo"
)

const (
	slotsPerCaller = 100
	maxCallers     = 10_000
	maxAllowed     = 50_000
)

// Callers gives each caller a [Budget] of 100 slots. It is safe for concurrent use.
type Callers struct {
	what     string
	patience time.Duration
	budgets  *lru.Cache[string, *Budget]
}

// NewCallers returns Callers whose refusal says that there are too many of what.
func NewCallers(what string, patience time.Duration) *Callers {
	budgets, _ := lru.New[string, *Budget](maxCallers) // It fails only for a size below 1.
	return &Callers{what, patience, budgets}
}

// Of returns a user's Budget.
func (c *Callers) Of(user string) *Budget {
	if budget, ok := c.budgets.Get(user); ok {
		return budget
	}
	budget := NewBudget(slotsPerCaller, c.what)
	budget.patience = c.patience
	if other, ok, _ := c.budgets.PeekOrAdd(user, budget); ok {
		return other
	}
	return budget
}

// Denials limits how often each caller is reviewed and denied. It caches no decision: it
// remembers what was allowed only to exempt that from the limit, so that one misconfigured pod
// cannot hold up the others of its service account. It is safe for concurrent use.
type Denials struct {
	callers *Callers
	allowed *lru.Cache[memo.Digest, struct{}]
}

// NewDenials returns Denials that know no caller.
func NewDenials() *Denials {
	allowed, _ := lru.New[memo.Digest, struct{}](maxAllowed) // It fails only for a size below 1.
	return &Denials{NewCallers("requests from this caller that lack a permission", Patience), allowed}
}

// Check returns what review does, or a 503 in place of calling it. q names what review asks.
func (d *Denials) Check(ctx context.Context, id access.Identity, q access.Question, review func() (bool, error)) (bool, error) {
	if id.Anonymous() { // The API server is never asked about this caller.
		return review()
	}
	// The groups tell a person's token from their agent's.
	key, outcome := memo.NewDigest(id.Groups, id.User, q.Namespace, string(q.Verb), q.Group, string(q.Resource), q.Name), Failed
	_, exempt := d.allowed.Get(key)
	if !exempt {
		lease, err := d.callers.Of(id.User).Acquire(ctx, 1)
		if err != nil {
			return false, err
		}
		defer func() { lease.Release(outcome) }()
	}
	allowed, err := review()
	switch outcome = OutcomeOf(allowed, err); {
	case outcome == Failed && errors.Is(ctx.Err(), context.Canceled): // The review may have been sent all the same.
		outcome = Wasted
	case outcome == Wasted:
		d.allowed.Remove(key)
	case outcome == Useful && !exempt:
		d.allowed.Add(key, struct{}{})
	}
	return allowed, err
}

// OutcomeOf returns the outcome of a call that asked whether to let a caller in.
func OutcomeOf(accepted bool, err error) Outcome {
	switch {
	case err != nil && !errors.Is(err, access.ErrBadCredential):
		return Failed
	case err != nil || !accepted:
		return Wasted
	}
	return Useful
}
