// Package memo remembers a bounded number of facts for a stated time. Unlike the ready-made
// expiring caches, it runs no goroutine of its own, so it needs no closing.
package memo

import (
	"context"
	"time"
)

// A Memo is a [Cache] whose entries all last equally long, and that can fill itself.
type Memo[V any] struct {
	lifetime time.Duration
	entries  *Cache[string, V]
	flights  Flights[V]
}

// New returns a Memo of at most size entries, each good for lifetime.
func New[V any](size int, lifetime time.Duration) *Memo[V] {
	return &Memo[V]{lifetime: lifetime, entries: NewCache[string, V](size)}
}

// Get returns what is remembered for key.
func (m *Memo[V]) Get(key string) (V, bool) { return m.entries.Get(key) }

// Put remembers value.
func (m *Memo[V]) Put(key string, value V) { m.entries.Put(key, value, time.Now().Add(m.lifetime)) }

// Forget ends what is remembered for key.
func (m *Memo[V]) Forget(key string) { m.entries.Shorten(key, time.Time{}) }

// Load returns what is remembered for key, or else calls load as [Flights.Await] does. An
// error is not remembered.
func (m *Memo[V]) Load(ctx context.Context, key string, timeout time.Duration, load func(context.Context) (V, error)) (V, error) {
	if value, ok := m.Get(key); ok {
		return value, nil
	}
	return m.flights.Await(ctx, key, timeout, func(ctx context.Context) (V, error) {
		if value, ok := m.Get(key); ok { // Another flight has just landed.
			return value, nil
		}
		value, err := load(ctx)
		if err == nil {
			m.Put(key, value)
		}
		return value, err
	})
}
