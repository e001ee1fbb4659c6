package ssar

import (
	"context"
	"time"

	"github.com/mlgate/mlgate/internal/memo"
)

type key = memo.Digest

// A cache holds a bounded number of answers for a bounded time, and never an error.
type cache[V any] struct {
	lifetime, timeout time.Duration
	entries           *memo.Cache[key, V]
	flights           memo.Flights[cachedResult[V]]
}

type cachedResult[V any] struct {
	value V
	// Both count from the question, not the answer, so that the lifetime bounds the lag.
	asked, expires time.Time
}

func newCache[V any](size int, lifetime, timeout time.Duration) *cache[V] {
	return &cache[V]{lifetime: lifetime, timeout: timeout, entries: memo.NewCache[key, V](size)}
}

func (c *cache[V]) get(k key) (V, bool) { return c.entries.Get(k) }

func (c *cache[V]) forget(k key) { c.entries.Shorten(k, time.Time{}) }

// load calls fetch, or waits for a call with the same key, and stores the value. Fetch may
// return a time past which the value must not be used.
func (c *cache[V]) load(ctx context.Context, k key, fetch func(context.Context) (V, time.Time, error)) (V, error) {
	arrived := time.Now()
	a, err := c.flights.Await(ctx, string(k[:]), c.timeout, func(ctx context.Context) (cachedResult[V], error) {
		asked := time.Now()
		value, limit, err := fetch(ctx)
		if err != nil {
			return cachedResult[V]{}, err
		}
		a := cachedResult[V]{value, asked, earliest(asked.Add(c.lifetime), limit)}
		c.entries.Put(k, value, a.expires)
		return a, nil
	})
	if err == nil && arrived.After(a.asked) && arrived.After(a.expires) {
		// The call that we joined was already too old to have come from the cache.
		a.value, _, err = fetch(ctx)
	}
	return a.value, err
}

// earliest takes the zero time for never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
