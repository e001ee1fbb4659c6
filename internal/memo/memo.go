// Package memo remembers a bounded number of facts for a stated time. It runs no
// goroutine of its own, so it needs no closing.
package memo

import (
	"context"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"
)

// A Memo is safe for concurrent use.
type Memo[V any] struct {
	lifetime time.Duration
	entries  *lru.Cache[string, entry[V]]
	flights  singleflight.Group
}

type entry[V any] struct {
	value V
	until time.Time
}

// New returns a Memo of at most size entries, each good for lifetime.
func New[V any](size int, lifetime time.Duration) *Memo[V] {
	entries, _ := lru.New[string, entry[V]](max(size, 1)) // It fails only for a size below 1.
	return &Memo[V]{lifetime: lifetime, entries: entries}
}

// Get returns what is remembered for key.
func (m *Memo[V]) Get(key string) (V, bool) {
	if e, ok := m.entries.Get(key); ok && time.Now().Before(e.until) {
		return e.value, true
	}
	var zero V
	return zero, false
}

// Put remembers value.
func (m *Memo[V]) Put(key string, value V) {
	m.entries.Add(key, entry[V]{value, time.Now().Add(m.lifetime)})
}

// Load returns what is remembered for key, or else calls load, once for all who wait.
// An error is not remembered. One caller who hangs up must not fail the others, so load's
// context ends only after timeout.
func (m *Memo[V]) Load(ctx context.Context, key string, timeout time.Duration, load func(context.Context) (V, error)) (V, error) {
	if value, ok := m.Get(key); ok {
		return value, nil
	}
	flight := m.flights.DoChan(key, func() (any, error) {
		if value, ok := m.Get(key); ok { // Another flight has just landed.
			return value, nil
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
		defer cancel()
		value, err := load(ctx)
		if err == nil {
			m.Put(key, value)
		}
		return value, err
	})
	select {
	case result := <-flight:
		value, _ := result.Val.(V)
		return value, result.Err
	case <-ctx.Done():
		var zero V
		return zero, ctx.Err()
	}
}
