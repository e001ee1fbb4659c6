package session

import (
	"context"
	"crypto/sha256"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/singleflight"
)

const (
	// memorySize bounds every cache of this package, in entries.
	memorySize = 8192
	// callTimeout bounds every call to an issuer.
	callTimeout = 10 * time.Second
)

// A digest stands for a secret, so that caches need not hold one as a key.
type digest [sha256.Size]byte

func digestOf(secret string) digest { return sha256.Sum256([]byte(secret)) }

// A memory is a bounded cache whose entries end at a given time. Unlike the ready-made
// expiring caches, it has no goroutine that would have to be stopped.
type memory[V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[digest, remembered[V]]
}

type remembered[V any] struct {
	value V
	until time.Time
}

func newMemory[V any]() *memory[V] {
	entries, _ := simplelru.NewLRU[digest, remembered[V]](memorySize, nil) // Fails only for a size below 1.
	return &memory[V]{entries: entries}
}

func (m *memory[V]) get(key string) (value V, ok bool) {
	d, now := digestOf(key), time.Now()
	m.mu.Lock()
	defer m.mu.Unlock()
	entry, ok := m.entries.Get(d)
	if ok && !now.Before(entry.until) {
		m.entries.Remove(d)
		return value, false
	}
	return entry.value, ok
}

func (m *memory[V]) put(key string, value V, until time.Time) {
	d := digestOf(key)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.entries.Add(d, remembered[V]{value, until})
}

// shorten makes an entry end by until, if it would last longer.
func (m *memory[V]) shorten(key string, until time.Time) {
	d := digestOf(key)
	m.mu.Lock()
	defer m.mu.Unlock()
	if entry, ok := m.entries.Peek(d); ok && until.Before(entry.until) {
		m.entries.Add(d, remembered[V]{entry.value, until})
	}
}

// flights merges concurrent calls that have the same key. A call belongs to none of its
// callers: it has its own deadline, and goes on if they leave.
type flights struct {
	group singleflight.Group
}

func (f *flights) start(ctx context.Context, key string, call func(context.Context) error) <-chan singleflight.Result {
	return f.group.DoChan(key, func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
		defer cancel()
		return nil, call(ctx)
	})
}

func (f *flights) await(ctx context.Context, key string, call func(context.Context) error) error {
	select {
	case result := <-f.start(ctx, key, call):
		return result.Err
	case <-ctx.Done():
		return ctx.Err()
	}
}
