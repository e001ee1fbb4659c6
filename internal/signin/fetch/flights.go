package fetch

import (
	"context"

	"github.com/mlgate/mlgate/internal/memo"
)

// Flights merges concurrent calls to an issuer that have the same key. The zero value is ready.
type Flights struct {
	calls memo.Flights[struct{}]
}

// Start makes the call, unless one with its key is under way, and does not wait for it.
func (f *Flights) Start(ctx context.Context, key string, call func(context.Context) error) {
	f.calls.Start(ctx, key, Timeout, noValue(call))
}

// Await is Start, and then waits for the result or for ctx to end.
func (f *Flights) Await(ctx context.Context, key string, call func(context.Context) error) error {
	_, err := f.calls.Await(ctx, key, Timeout, noValue(call))
	return err
}

func noValue(call func(context.Context) error) func(context.Context) (struct{}, error) {
	return func(ctx context.Context) (struct{}, error) { return struct{}{}, call(ctx) }
}
