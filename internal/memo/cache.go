package memo

import (
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// A Cache holds a bounded number of entries, each until a time of its own. It is safe for
// concurrent use.
type Cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[K, entry[V]]
}

type entry[V any] struct {
	value V
	until time.Time
}

// NewCache returns a Cache of at most size entries.
func NewCache[K comparable, V any](size int) *Cache[K, V] {
	entries, _ := simplelru.NewLRU[K, entry[V]](max(size, 1), nil) // It fails only for a size below 1.
	return &Cache[K, V]{entries: entries}
}

// Get returns the value for key, unless its time is over.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	now := time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	e, ok := c.entries.Get(key)
	if ok && !now.Before(e.until) {
		c.entries.Remove(key)
		return value, false
	}
	return e.value, ok
}

// Put stores value until a time.
func (c *Cache[K, V]) Put(key K, value V, until time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Add(key, entry[V]{value, until})
}

// Shorten makes an entry end by until, if it would last longer.
func (c *Cache[K, V]) Shorten(key K, until time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.entries.Peek(key); ok && until.Before(e.until) {
		c.entries.Add(key, entry[V]{e.value, until})
	}
}

// Len returns how many entries are held, whether or not their time is over.
func (c *Cache[K, V]) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Len()
}
