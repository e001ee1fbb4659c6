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
	// allowance covers a request's goroutines and buffers, and a small body and response.
	allowance = 64 << 10
	maxWait   = 5 * time.Second
)

// BudgetBytes returns the size of the budget for bodies of at most maxBodyBytes. Serving one
// takes twice its size, and more for its values.
func BudgetBytes(maxBodyBytes int64) int64 {
	return 5 * min(max(maxBodyBytes, DefaultMaxBodyBytes), 1<<50)
}

// share returns how much a namespace may hold of what the others leave. So however many hold
// all that they can, the next still finds some.
func share(left int64) int64 { return left / 4 * 3 }

// A Budget is safe for concurrent use.
type Budget struct {
	total int64

	mu          sync.Mutex
	held        int64
	byNamespace map[string]int64
	// freed is closed at the next release. It is nil unless someone waits.
	freed chan struct{}
}

// NewBudget returns a Budget of total bytes.
func NewBudget(total int64) *Budget { return &Budget{total: total, byNamespace: map[string]int64{}} }

// acquire waits a little, since most requests end soon. It cannot wait long: those that hold the
// rest may be waiting for more too.
func (b *Budget) acquire(ctx context.Context, namespace string, bytes int64) error {
	var timeout <-chan time.Time
	for {
		freed := b.tryAcquire(namespace, bytes)
		if freed == nil {
			return nil
		}
		if timeout == nil {
			timeout = time.After(maxWait)
		}
		select {
		case <-freed:
			continue
		case <-timeout:
		case <-ctx.Done():
		}
		return refusal.Busy("This namespace's requests hold all the memory that mlgate can give them. Try again.")
	}
}

// tryAcquire returns nil, or else a channel that says when to try again.
func (b *Budget) tryAcquire(namespace string, bytes int64) <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if own := b.byNamespace[namespace]; own+bytes <= share(b.total-(b.held-own)) {
		b.held, b.byNamespace[namespace] = b.held+bytes, own+bytes
		return nil
	}
	if b.freed == nil {
		b.freed = make(chan struct{})
	}
	return b.freed
}

func (b *Budget) add(namespace string, bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.held += bytes
	if b.byNamespace[namespace] += bytes; b.byNamespace[namespace] == 0 {
		delete(b.byNamespace, namespace)
	}
	if b.freed != nil && bytes < 0 {
		close(b.freed)
		b.freed = nil
	}
}
