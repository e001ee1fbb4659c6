package memory_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/refusal"
)

const mebibyte, overhead = 1 << 20, 128 << 10

func admit(t *testing.T, b *memory.Budget, namespace string) *memory.Reservation {
	r, err := b.Admit(t.Context(), namespace)
	require.NoError(t, err)
	return r
}

// fill takes all that a namespace can get, and returns how many MiB that is.
func fill(t *testing.T, b *memory.Budget, namespace string) (taken int) {
	for {
		r, err := b.Admit(t.Context(), namespace)
		if err == nil {
			err = r.Take(mebibyte - overhead)
		}
		if err != nil {
			assert.Equal(t, http.StatusTooManyRequests, refusal.From(err).Status)
			return taken
		}
		taken++
	}
}

func TestNoNamespaceTakesAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := memory.NewBudget(memory.BudgetBytes(memory.DefaultMaxBodyBytes))
		assert.Equal(t, []int{240, 60, 15, 3}, []int{fill(t, b, "a"), fill(t, b, "b"), fill(t, b, "c"), fill(t, b, "d")})
		admit(t, b, "e")
	})
}

func TestARequestWaitsForMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := memory.NewBudget(4 * mebibyte)
		first, second := admit(t, b, "a"), admit(t, b, "a")
		require.NoError(t, first.Take(2*mebibyte))
		time.AfterFunc(time.Second, first.Release)
		require.NoError(t, second.Take(2*mebibyte))

		second.Reuse(2 * mebibyte)
		require.NoError(t, second.Take(3*mebibyte-overhead))
		assert.Equal(t, http.StatusRequestEntityTooLarge, refusal.From(second.Take(1)).Status, "waiting could not help")
		lookup := b.Open(t.Context(), "a")
		lookup.MakeUrgent()
		assert.NoError(t, lookup.Take(mebibyte/2))
		lookup.Release()

		second.Release()
		assert.Equal(t, 3, fill(t, b, "a"))
	})
}

func TestLargeRequestsDoNotWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, start, served := memory.NewBudget(320*mebibyte), time.Now(), make(chan bool)
		var requests []*memory.Reservation
		for i := range 8 {
			requests = append(requests, admit(t, b, "a"))
			require.NoError(t, requests[i].Take(28*mebibyte))
		}
		for _, r := range requests {
			go func() {
				err := r.Take(28 * mebibyte)
				r.Release()
				served <- err == nil
			}()
		}
		var outcomes []bool
		for range requests {
			outcomes = append(outcomes, <-served)
		}
		assert.Contains(t, outcomes, true)
		assert.Zero(t, time.Since(start))
	})
}

func TestABufferReservesTwiceItsText(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := memory.NewBudget(8 * mebibyte)
		buffer, want := memory.Buffer{Reservation: admit(t, b, "a")}, strings.Repeat("0123456789abcdef", mebibyte/16)
		for _, piece := range []string{want[:5], want[5:70_000], want[70_000 : mebibyte-1], want[mebibyte-1:]} {
			_, err := buffer.Write([]byte(piece))
			require.NoError(t, err)
		}
		got, err := buffer.Drain()
		require.NoError(t, err)
		assert.Equal(t, want, got)
		assert.Equal(t, 3, fill(t, b, "a"))
	})
}
