package memo

import (
	"context"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/mlgate/mlgate/internal/refusal"
)

// Flights merges concurrent calls that have the same key. One caller who hangs up must not
// fail the others, so a call belongs to none of them: its context ends only after its
// timeout. A call that panics returns a 500. The zero value is ready for use.
type Flights[V any] struct {
	group singleflight.Group
}

// Start makes the call, unless one with its key is under way, and does not wait for it.
func (f *Flights[V]) Start(ctx context.Context, key string, timeout time.Duration, call func(context.Context) (V, error)) <-chan singleflight.Result {
	return f.group.DoChan(key, func() (_ any, err error) {
		defer refusal.Recover(&err)
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
		defer cancel()
		return call(ctx)
	})
}

// Await is Start, and then waits for the result or for ctx to end.
func (f *Flights[V]) Await(ctx context.Context, key string, timeout time.Duration, call func(context.Context) (V, error)) (value V, err error) {
	select {
	case result := <-f.Start(ctx, key, timeout, call):
		value, _ = result.Val.(V)
		return value, result.Err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}
