package memo_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/memo"
)

func TestEntriesEndBySizeAndByAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := memo.New[int](2, time.Second)
		has := func(key string) bool { _, ok := m.Get(key); return ok }
		m.Put("a", 1)
		m.Put("b", 2)
		m.Put("c", 3)
		assert.False(t, has("a"))
		assert.True(t, has("c"))
		time.Sleep(time.Second)
		assert.False(t, has("c"))
	})
}

func TestLoadIsSharedAndOutlivesACallerWhoLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, loads := memo.New[int](2, time.Hour), 0
		load := func(ctx context.Context) (int, error) {
			loads++
			time.Sleep(time.Second)
			return 7, ctx.Err()
		}
		impatient, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := m.Load(impatient, "k", time.Minute, load)
		require.ErrorIs(t, err, context.DeadlineExceeded)

		var wg sync.WaitGroup
		for range 5 {
			wg.Go(func() {
				value, err := m.Load(t.Context(), "k", time.Minute, load)
				assert.NoError(t, err)
				assert.Equal(t, 7, value)
			})
		}
		wg.Wait()
		assert.Equal(t, 1, loads)
	})
}

func TestLoadForgetsAnError(t *testing.T) {
	m, down := memo.New[int](2, time.Hour), errors.New("down")
	_, err := m.Load(t.Context(), "k", time.Minute, func(context.Context) (int, error) { return 1, down })
	require.ErrorIs(t, err, down)
	_, remembered := m.Get("k")
	assert.False(t, remembered)
}
