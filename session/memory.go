package session

import (
	"context"
	"crypto/sha256"
	"time"

	"github.com/mlgate/mlgate/internal/memo"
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

// A memory is a bounded cache whose keys are secrets.
type memory[V any] struct {
	entries *memo.Cache[digest, V]
}

func newMemory[V any]() *memory[V] { return &memory[V]{memo.NewCache[digest, V](memorySize)} }

func (m *memory[V]) get(key string) (V, bool) { return m.entries.Get(digestOf(key)) }
func (m *memory[V]) put(key string, value V, until time.Time) {
	m.entries.Put(digestOf(key), value, until)
}
func (m *memory[V]) shorten(key string, until time.Time) { m.entries.Shorten(digestOf(key), until) }

// flights merges concurrent calls to an issuer that have the same key.
type flights struct {
	calls memo.Flights[struct{}]
}

func (f *flights) start(ctx context.Context, key string, call func(context.Context) error) {
	f.calls.Start(ctx, key, callTimeout, noValue(call))
}

func (f *flights) await(ctx context.Context, key string, call func(context.Context) error) error {
	_, err := f.calls.Await(ctx, key, callTimeout, noValue(call))
	return err
}

func noValue(call func(context.Context) error) func(context.Context) (struct{}, error) {
	return func(ctx context.Context) (struct{}, error) { return struct{}{}, call(ctx) }
}
