// Package memory bounds what the requests being served hold in memory, together and by namespace.
package memory

import (
	"context"
	"sync"
	"time"

	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	// DefaultMaxBodyBytes is the largest body, unless configured otherwise.
	DefaultMaxBodyBytes = 64 << 20
	// allowance is for a small body and response. overhead is for a request's goroutines and the proxy's buffer.
	allowance, overhead = 64 << 10, 128 << 10
	// A request with more than largeBytes is worth refusing to make room for another.
	largeBytes = 1 << 20
	maxWait    = 5 * time.Second
)

// BudgetBytes returns the size of the budget for bodies of at most maxBodyBytes. Serving one
// takes twice its size, and more for its values.
func BudgetBytes(maxBodyBytes int64) int64 {
	return 5 * min(max(maxBodyBytes, DefaultMaxBodyBytes), 1<<50)
}

// A share is how many eighths a namespace may hold of what the others leave. So however many
// hold all that they can, the next still finds some.
type share int64

const (
	usual share = 6
	// urgent is for lookups and the responses to writes, which cannot simply be refused and sent again.
	urgent share = 7
)

func (s share) of(left int64) int64 { return left / 8 * int64(s) }

// A Budget is safe for concurrent use.
type Budget struct {
	total int64

	mu          sync.Mutex
	held        int64
	byNamespace map[string]int64
	// largeWaiter has the one large request of each namespace that may wait for more. Several
	// would wait for each other.
	largeWaiter map[string]*Reservation
	// freed is closed at the next release. It is nil unless someone waits.
	freed chan struct{}
}

// NewBudget returns a Budget of total bytes.
func NewBudget(total int64) *Budget {
	return &Budget{total: total, byNamespace: map[string]int64{}, largeWaiter: map[string]*Reservation{}}
}

// acquire waits a little for bytes, since most requests end soon.
func (b *Budget) acquire(r *Reservation, bytes int64) error {
	acquired, freed := b.tryAcquire(r, bytes)
	if acquired {
		return nil
	}
	defer b.stopWaiting(r)
	ctx, cancel := context.WithTimeout(r.ctx, maxWait)
	defer cancel()
	for freed != nil && ctx.Err() == nil {
		select {
		case <-freed:
		case <-ctx.Done():
		}
		if acquired, freed = b.tryAcquire(r, bytes); acquired {
			return nil
		}
	}
	return refusal.Busy("This namespace's requests hold all the memory that mlgate can give them. Try again.")
}

// tryAcquire returns, if it fails and r may wait, a channel that says when to try again.
func (b *Budget) tryAcquire(r *Reservation, bytes int64) (acquired bool, freed <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if own := b.byNamespace[r.namespace]; own+bytes <= r.share.of(b.total-(b.held-own)) {
		b.held, b.byNamespace[r.namespace], r.held = b.held+bytes, own+bytes, r.held+bytes
		return true, nil
	}
	if r.held > largeBytes && r.share == usual {
		if other := b.largeWaiter[r.namespace]; other != nil && other != r {
			return false, nil
		}
		b.largeWaiter[r.namespace] = r
	}
	if b.freed == nil {
		b.freed = make(chan struct{})
	}
	return false, b.freed
}

func (b *Budget) stopWaiting(r *Reservation) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.largeWaiter[r.namespace] == r {
		delete(b.largeWaiter, r.namespace)
	}
}

func (b *Budget) release(namespace string, bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.held -= bytes
	if b.byNamespace[namespace] -= bytes; b.byNamespace[namespace] == 0 {
		delete(b.byNamespace, namespace)
	}
	if b.freed != nil {
		close(b.freed)
		b.freed = nil
	}
}
