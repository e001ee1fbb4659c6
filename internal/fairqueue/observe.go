package fairqueue

import (
	"context"
	"sync/atomic"
	"time"
)

type waitedKey struct{}

// WithTotal returns a context whose calls add the nanoseconds that they wait to total.
func WithTotal(ctx context.Context, total *atomic.Int64) context.Context {
	return context.WithValue(ctx, waitedKey{}, total)
}

func observe(ctx context.Context, since time.Time) {
	if total, ok := ctx.Value(waitedKey{}).(*atomic.Int64); ok {
		total.Add(int64(time.Since(since)))
	}
}
