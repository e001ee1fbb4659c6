// Package cache remembers what issuers have said about secrets, without holding those as keys.
package cache

import (
	"crypto/sha256"
	"time"

	"github.com/mlgate/mlgate/internal/memo"
)

const maxEntries = 8192

type digest [sha256.Size]byte

func digestOf(secret string) digest { return sha256.Sum256([]byte(secret)) }

// A Cache is bounded, and safe for concurrent use.
type Cache[V any] struct {
	entries *memo.Cache[digest, V]
}

// New returns an empty Cache.
func New[V any]() *Cache[V] { return &Cache[V]{memo.NewCache[digest, V](maxEntries)} }

// Get returns the value for secret, unless its time is over.
func (c *Cache[V]) Get(secret string) (V, bool) { return c.entries.Get(digestOf(secret)) }

// Put stores value until a time.
func (c *Cache[V]) Put(secret string, value V, until time.Time) {
	c.entries.Put(digestOf(secret), value, until)
}

// Shorten makes an entry end by until, if it would last longer.
func (c *Cache[V]) Shorten(secret string, until time.Time) {
	c.entries.Shorten(digestOf(secret), until)
}
