// Package throttle limits the calls to the API server that callers with no credential or no
// permission can cause. Calls that succeed use up nothing, so only waste is slowed down.
package throttle

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	// penalty is how long a wasted call keeps its slots.
	penalty = 2 * time.Second
	// Patience is the usual time to wait for slots. It is longer than penalty, so that the front
	// of the queue always gets its turn.
	Patience = 3 * time.Second
)

// A Budget has a number of slots. A call holds slots while it runs and, if it was wasted, for
// two seconds more. Unlike a rate limiter, it bounds calls that are not yet known to be
// wasted without charging for the others. It is safe for concurrent use.
type Budget struct {
	slots    *semaphore.Weighted
	what     string
	patience time.Duration
	// useful counts the calls that were not wasted.
	useful atomic.Int64
}

// NewBudget returns a Budget whose refusal says that there are too many of what.
func NewBudget(slots int, what string) *Budget {
	return &Budget{slots: semaphore.NewWeighted(int64(slots)), what: what, patience: Patience}
}

// A Lease holds the slots of one call. It must be released once.
type Lease struct {
	budget *Budget
	slots  int64
}

// TryAcquire takes slots if they are free.
func (b *Budget) TryAcquire(slots int) (Lease, bool) {
	return Lease{b, int64(slots)}, b.slots.TryAcquire(int64(slots))
}

// Acquire waits for slots. It returns a 503 once it has waited for its patience and no useful
// call has ended, so a burst of useful calls is only queued.
func (b *Budget) Acquire(ctx context.Context, slots int) (Lease, error) {
	lease, ok := b.TryAcquire(slots)
	for !ok {
		useful := b.useful.Load()
		wait, cancel := context.WithTimeout(ctx, b.patience)
		err := b.slots.Acquire(wait, lease.slots)
		cancel()
		if ok = err == nil; !ok && (ctx.Err() != nil || b.useful.Load() == useful) {
			return Lease{}, refusal.Unavailable(ctx.Err(), "There are too many %s. Try again shortly.", b.what)
		}
	}
	return lease, nil
}

// An Outcome says how a call ended.
type Outcome int

// The outcomes. A call that Failed got no answer, which is not its caller's fault.
const (
	Failed Outcome = iota
	Useful
	Wasted
)

// Release frees the slots: at once, or after the penalty.
func (l Lease) Release(outcome Outcome) {
	if outcome == Wasted {
		time.AfterFunc(penalty, func() { l.budget.slots.Release(l.slots) })
		return
	}
	if outcome == Useful {
		l.budget.useful.Add(1)
	}
	l.budget.slots.Release(l.slots)
}
