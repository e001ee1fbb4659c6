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
	// held is what it has from the budget, and unused what it can hand out before it needs more.
	held, unused int64
}

// Admit returns the reservation of a new request, to be released when that ends.
func (b *Budget) Admit(ctx context.Context, namespace string) (*Reservation, error) {
	if err := b.acquire(ctx, namespace, allowance); err != nil {
		return nil, err
	}
	return &Reservation{b, ctx, namespace, allowance, allowance}, nil
}

// ForLookup returns a reservation for a call that an admitted request makes. A small response
// needs none of the budget, so that a write is not cut off from the calls that must follow it.
func (b *Budget) ForLookup(ctx context.Context, namespace string) *Reservation {
	return &Reservation{b, ctx, namespace, 0, allowance}
}

// Take reserves bytes, or returns the refusal for a request that cannot have them.
func (r *Reservation) Take(bytes int64) error {
	if more := bytes - r.unused; more > 0 {
		if most := share(r.budget.total); r.held+more > most {
			return refusal.TooLarge("The request or its response would take more memory than mlgate's limit of %d bytes. "+
				"Send it in parts, or ask for fewer results.", most)
		}
		if err := r.budget.acquire(r.ctx, r.namespace, more); err != nil {
			return err
		}
		r.held, r.unused = r.held+more, bytes
	}
	r.unused -= bytes
	return nil
}

// Force counts bytes that are in use already. Only later requests can be refused for them.
func (r *Reservation) Force(bytes int64) {
	r.budget.add(r.namespace, bytes)
	r.held += bytes
}

// Reuse makes bytes that were taken available to this request again.
func (r *Reservation) Reuse(bytes int64) { r.unused += bytes }

// Release gives all back to the budget.
func (r *Reservation) Release() {
	if r.held > 0 {
		r.budget.add(r.namespace, -r.held)
		r.held, r.unused = 0, 0
	}
}
