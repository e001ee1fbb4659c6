package ssar

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"
)

// A key is a digest, so that a cache holds no token and its entries have one size.
type key [sha256.Size]byte

var keyBuffers = sync.Pool{New: func() any { return new([]byte) }}

// newKey puts each part after its length, so that no two lists of parts read the same.
// Within a cache, the number of fields must not vary.
func newKey(list []string, fields ...string) key {
	buffer := keyBuffers.Get().(*[]byte)
	text := (*buffer)[:0]
	for _, parts := range [...][]string{fields, list} {
		for _, part := range parts {
			text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
		}
	}
	sum := sha256.Sum256(text)
	if clear(text); cap(text) <= 2*maxTokenBytes {
		*buffer = text
		keyBuffers.Put(buffer)
	}
	return sum
}

// A cache holds a bounded number of answers for a bounded time, and never an error.
type cache[V any] struct {
	lifetime time.Duration
	entries  *lru.Cache[key, entry[V]]
	flights  singleflight.Group
}

type entry[V any] struct {
	value V
	// Both count from the question, not the answer, so that the lifetime bounds the lag.
	asked, expires time.Time
}

func newCache[V any](size int, lifetime time.Duration) *cache[V] {
	entries, err := lru.New[key, entry[V]](size)
	if err != nil {
		panic(err) // sizes are positive constants
	}
	return &cache[V]{lifetime: lifetime, entries: entries}
}

func (c *cache[V]) get(k key) (V, bool) {
	if e, ok := c.entries.Get(k); ok && time.Until(e.expires) > 0 {
		return e.value, true
	}
	var zero V
	return zero, false
}

func (c *cache[V]) forget(k key) { c.entries.Remove(k) }

// load calls fetch, or waits for a call with the same key, and stores the value. Fetch may
// return a time past which the value must not be used. It outlives a caller who hangs up,
// so it must have a deadline of its own.
func (c *cache[V]) load(ctx context.Context, k key, fetch func(context.Context) (V, time.Time, error)) (V, error) {
	var zero V
	arrived := time.Now()
	flight := c.flights.DoChan(string(k[:]), func() (any, error) {
		asked := time.Now()
		value, limit, err := fetch(context.WithoutCancel(ctx))
		if err != nil {
			return nil, err
		}
		e := entry[V]{value, asked, asked.Add(c.lifetime)}
		if !limit.IsZero() && limit.Before(e.expires) {
			e.expires = limit
		}
		c.entries.Add(k, e)
		return e, nil
	})
	select {
	case <-ctx.Done():
		return zero, fmt.Errorf("ssar: %w", ctx.Err())
	case result := <-flight:
		if result.Err != nil {
			return zero, result.Err
		}
		e := result.Val.(entry[V])
		if arrived.After(e.asked) && arrived.After(e.expires) {
			// The call that we joined was already too old to have come from the cache.
			value, _, err := fetch(ctx)
			return value, err
		}
		return e.value, nil
	}
}
