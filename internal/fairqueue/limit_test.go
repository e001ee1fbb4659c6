package fairqueue_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/internal/fairqueue"
)

// These tests run on synctest's fake clock, so the machine's speed does not matter.

// A server's calls share its workers in slices of time, as threads share cores.
type server struct {
	queue   *fairqueue.Queue
	workers chan struct{}

	mu      sync.Mutex
	running int
	// work is all that it has done, and load has how many calls ran at each call's start.
	work time.Duration
	load []int
	// random is seeded, but the order of goroutines is not. So the tests leave wide margins.
	random *rand.Rand
}

func newServer(workers int) *server {
	return &server{queue: fairqueue.New(time.Hour), workers: make(chan struct{}, workers), random: rand.New(rand.NewPCG(1, 2))}
}

func (s *server) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *server) call(ctx context.Context, cost func(*rand.Rand) time.Duration) {
	turn, err := s.queue.Wait(ctx, "flood")
	if err != nil {
		return
	}
	const slices = 4
	var slice time.Duration
	s.locked(func() { s.running, s.load, slice = s.running+1, append(s.load, s.running+1), cost(s.random)/slices })
	for range slices {
		s.workers <- struct{}{}
		time.Sleep(slice)
		<-s.workers
		s.locked(func() { s.work += slice })
	}
	s.locked(func() { s.running-- })
	turn.End(fmt.Sprint(slice > 5*time.Millisecond))
}

// flood returns how busy the workers were that the clients could use, and the usual concurrency.
func (s *server) flood(clients int, length time.Duration, cost func(*rand.Rand) time.Duration) (utilization, concurrency float64) {
	s.work, s.load = 0, nil
	ctx, cancel := context.WithTimeout(context.Background(), length)
	defer cancel()
	var wg sync.WaitGroup
	for range clients {
		wg.Go(func() {
			for ctx.Err() == nil {
				s.call(ctx, cost)
			}
		})
	}
	wg.Wait()
	for _, running := range s.load {
		concurrency += float64(running) / float64(len(s.load))
	}
	return s.work.Seconds() / length.Seconds() / float64(min(cap(s.workers), clients)), concurrency
}

func steady(r *rand.Rand) time.Duration { return time.Duration(90+r.IntN(20)) * time.Millisecond }

// mixed is mostly writes, with a search now and then.
func mixed(r *rand.Rand) time.Duration {
	if r.IntN(5) == 0 {
		return 5 * steady(r)
	}
	return steady(r) / 10
}

func TestTheLimitFindsTheServersCapacity(t *testing.T) {
	for _, workers := range []int{1, 4, 11, 50, 64} {
		for name, cost := range map[string]func(*rand.Rand) time.Duration{"steady": steady, "mixed": mixed} {
			t.Run(fmt.Sprint(name, workers), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					utilization, concurrency := newServer(workers).flood(64, 10*time.Minute/time.Duration(min(workers, 10)), cost)
					if name == "mixed" {
						assert.Greater(t, utilization, 0.75)
						return
					}
					assert.Greater(t, utilization, 0.95)
					assert.Less(t, concurrency, float64(2*workers+6))
				})
			})
		}
	}
}

func TestTheLimitFollowsAServerThatShrinks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(64)
		s.flood(64, 10*time.Second, steady)
		s.workers = make(chan struct{}, 1)
		s.flood(64, 15*time.Minute, steady)
		_, concurrency := s.flood(64, 10*time.Minute, steady)
		assert.Less(t, concurrency, 8.0)
	})
}

func TestALowLimitEndsWithTheOverload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(1)
		s.flood(64, time.Minute, steady)
		time.Sleep(11 * time.Second)
		for range 8 {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			_, err := s.queue.Wait(ctx, "flood")
			assert.NoError(t, err)
			cancel()
		}
	})
}
