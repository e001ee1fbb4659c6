package throttle_test

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/throttle"
)

var (
	ada, bob   = access.Identity{User: "ada"}, access.Identity{User: "bob"}
	own, other = access.Question{Namespace: "own"}, access.Question{Namespace: "other"}
)

// flood checks 1,000 requests at once, and returns how many were reviewed. A review takes 0.9 seconds.
func flood(t *testing.T, d *throttle.Denials, id access.Identity, allowed bool, err error) int64 {
	var reviews atomic.Int64
	var wg sync.WaitGroup
	for range 1000 {
		wg.Go(func() {
			reviewed := false
			got, gotErr := d.Check(t.Context(), id, other, func() (bool, error) {
				reviewed = true
				reviews.Add(1)
				time.Sleep(900 * time.Millisecond)
				return allowed, err
			})
			if !reviewed {
				assert.False(t, got)
				assert.Equal(t, http.StatusServiceUnavailable, refusal.From(gotErr).Status)
			}
		})
	}
	wg.Wait()
	return reviews.Load()
}

func TestOnlyWasteIsLimited(t *testing.T) {
	for name, tt := range map[string]struct {
		id      access.Identity
		allowed bool
		err     error
		reviews int64
	}{
		"allowed":                    {ada, true, nil, 1000},
		"anonymous":                  {access.Identity{}, false, nil, 1000},
		"denied":                     {ada, false, nil, 200},
		"a refused token":            {ada, false, access.ErrBadCredential, 200},
		"an outage, with no penalty": {ada, false, errors.New("down"), 400},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				assert.Equal(t, tt.reviews, flood(t, throttle.NewDenials(), tt.id, tt.allowed, tt.err))
			})
		})
	}
}

func TestDenialsHoldUpOnlyWhatIsNewForTheSameCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := throttle.NewDenials()
		waited := func(id access.Identity, q access.Question, answer bool) time.Duration {
			start := time.Now()
			allowed, err := d.Check(t.Context(), id, q, func() (bool, error) { return answer, nil })
			require.NoError(t, err)
			require.Equal(t, answer, allowed, "no decision is cached")
			return time.Since(start)
		}
		waited(ada, own, true)
		for range 100 {
			require.Zero(t, waited(ada, other, false))
		}
		assert.Zero(t, waited(bob, other, true))
		assert.Zero(t, waited(ada, own, true))
		assert.Zero(t, waited(ada, own, false))
		assert.Equal(t, 2*time.Second, waited(ada, own, false), "a denial ends the exemption")
	})
}

func TestAWaitEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := throttle.NewBudget(1, "tests")
		_, ok := budget.TryAcquire(1)
		require.True(t, ok)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := budget.Acquire(ctx, 1)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	})
}

func TestAnAgentsDenialsLeaveItsPersonExempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, agent := throttle.NewDenials(), access.Identity{User: ada.User, Groups: []string{"agents"}}
		ask := func(id access.Identity) {
			_, err := d.Check(t.Context(), id, own, func() (bool, error) { return id.Groups == nil, nil })
			require.NoError(t, err)
		}
		ask(ada)
		ask(agent)
		time.Sleep(time.Minute)
		start := time.Now()
		for range 100 {
			ask(agent)
		}
		ask(ada)
		assert.Zero(t, time.Since(start))
	})
}

func TestHangingUpCostsAsMuchAsADenial(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := throttle.NewDenials(), time.Now()
		for range 101 {
			ctx, cancel := context.WithCancel(t.Context())
			_, err := d.Check(ctx, ada, other, func() (bool, error) { cancel(); return false, ctx.Err() })
			require.ErrorIs(t, err, context.Canceled)
		}
		assert.Equal(t, 2*time.Second, time.Since(start))
	})
}

func TestAnAllowedNameDoesNotExemptAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := throttle.NewDenials(), time.Now()
		for range 101 {
			for _, name := range []string{"shared", "private"} {
				_, err := d.Check(t.Context(), ada, access.Question{Name: name}, func() (bool, error) { return name == "shared", nil })
				require.NoError(t, err)
			}
		}
		assert.Equal(t, 2*time.Second, time.Since(start))
	})
}
