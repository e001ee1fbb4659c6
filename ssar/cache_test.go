package ssar

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/memo"
)

// A counter answers each call with its number, after a delay.
type counter struct {
	calls atomic.Int64
	delay time.Duration
	limit time.Time
}

func (c *counter) fetch(ctx context.Context) (int64, time.Time, error) {
	n := c.calls.Add(1)
	time.Sleep(c.delay)
	return n, c.limit, ctx.Err()
}

var someKey = memo.NewDigest(nil, "key")

func TestEntriesEnd(t *testing.T) {
	for name, tt := range map[string]struct{ limit, want time.Duration }{
		"with the lifetime, counted from the question": {time.Hour, 10 * time.Second},
		"with the credential":                          {5 * time.Second, 5 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, asked := newCache[int64](10, 10*time.Second, time.Hour), time.Now()
				_, err := c.load(t.Context(), someKey, (&counter{delay: time.Second, limit: asked.Add(tt.limit)}).fetch)
				require.NoError(t, err)

				time.Sleep(time.Until(asked.Add(tt.want)) - time.Nanosecond)
				_, ok := c.get(someKey)
				assert.True(t, ok)
				time.Sleep(time.Nanosecond)
				_, ok = c.get(someKey)
				assert.False(t, ok)
			})
		})
	}
}

func TestCallsInFlightAreMergedAndOutliveTheirCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, source := newCache[int64](10, time.Minute, time.Hour), &counter{delay: time.Second}
		first, hangUp := context.WithCancel(t.Context())
		var callers sync.WaitGroup
		callers.Go(func() {
			_, err := c.load(first, someKey, source.fetch)
			assert.ErrorIs(t, err, context.Canceled)
		})
		synctest.Wait()
		for range 20 {
			callers.Go(func() {
				n, err := c.load(t.Context(), someKey, source.fetch)
				assert.NoError(t, err)
				assert.EqualValues(t, 1, n)
			})
		}
		synctest.Wait()
		hangUp()
		callers.Wait()
		assert.EqualValues(t, 1, source.calls.Load())
	})
}

func TestASlowCallIsNotSharedPastTheLifetime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, source := newCache[int64](10, time.Second, time.Hour), &counter{delay: 3 * time.Second}
		go func() { _, _ = c.load(t.Context(), someKey, source.fetch) }()
		time.Sleep(2 * time.Second)
		n, err := c.load(t.Context(), someKey, source.fetch)
		require.NoError(t, err)
		assert.EqualValues(t, 2, n)
	})
}

func TestCacheIsBoundedAndHoldsNoError(t *testing.T) {
	c, source := newCache[int64](10, time.Hour, time.Hour), &counter{}
	_, err := c.load(t.Context(), someKey, func(context.Context) (int64, time.Time, error) { return 1, time.Time{}, errors.New("down") })
	require.Error(t, err)
	assert.Zero(t, c.entries.Len())

	for i := range 100 {
		_, err := c.load(t.Context(), memo.NewDigest(nil, strconv.Itoa(i)), source.fetch)
		require.NoError(t, err)
	}
	assert.Equal(t, 10, c.entries.Len())
}

func TestKeysKeepPartsApart(t *testing.T) {
	keys := map[key]bool{
		memo.NewDigest(nil, "ab", ""):                  true,
		memo.NewDigest(nil, "a", "b"):                  true,
		memo.NewDigest([]string{"b"}, "a", ""):         true,
		memo.NewDigest([]string{"", "b"}, "a", ""):     true,
		memo.NewDigest([]string{"\x00\x01b"}, "a", ""): true,
	}
	assert.Len(t, keys, 5)
}
