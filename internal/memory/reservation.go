package memory

import (
	"context"

	"github.com/mlgate/mlgate/internal/refusal"
)

// A Reservation is one request's part of a [Budget]. Only one goroutine may use it.
type Reservation struct {
	budget    *Budget
	ctx       context.Context //nolint:containedctx // It lives for one request, whose writes have no context.
	namespace string
	share     share
	// held is what it has from the budget, and unused what it can hand out before it needs more.
	held, unused int64
}

// Admit returns the reservation of a new request, to be released when that ends.
func (b *Budget) Admit(ctx context.Context, namespace string) (*Reservation, error) {
	r := b.Open(ctx, namespace)
	return r, b.acquire(r, allowance+overhead)
}

// Open is Admit for what is bounded in other ways. A small response then needs none of the budget.
func (b *Budget) Open(ctx context.Context, namespace string) *Reservation {
	return &Reservation{budget: b, ctx: ctx, namespace: namespace, share: usual, unused: allowance}
}

// MakeUrgent lets r take memory that the namespace's other requests cannot.
func (r *Reservation) MakeUrgent() { r.share = urgent }

// Take reserves bytes, or returns the refusal for a request that cannot have them.
func (r *Reservation) Take(bytes int64) error {
	if more := bytes - r.unused; more > 0 {
		if most := r.share.of(r.budget.total); r.held+more > most {
			return refusal.TooLarge("The request or its response would take more memory than mlgate's limit of %d bytes. "+
				"Send it in parts, or ask for fewer results.", most)
		}
		if err := r.budget.acquire(r, more); err != nil {
			return err
		}
		r.unused = bytes
	}
	r.unused -= bytes
	return nil
}

// Reuse makes bytes that were taken available to this request again.
func (r *Reservation) Reuse(bytes int64) { r.unused += bytes }

// Release gives all back to the budget.
func (r *Reservation) Release() {
	if r.held > 0 {
		r.budget.release(r.namespace, r.held)
		r.held, r.unused = 0, 0
	}
}
