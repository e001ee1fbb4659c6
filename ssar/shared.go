package ssar

import (
	"context"
	"net/http"
	"time"

	"golang.org/x/time/rate"

	"github.com/mlgate/mlgate/internal/memo"
)

const (
	listInterval = 2 * time.Second
	listBurst    = 5
	// listTimeouts is the time for all pages of a list, in multiples of the time for one.
	listTimeouts = 6
)

// A sharedList is a list from the API server that all callers share. It is fetched for each
// caller while they are few. Past that it is fetched every two seconds, and reused in between.
type sharedList[V any] struct {
	fetch   func(context.Context) (V, error)
	timeout time.Duration
	limiter *rate.Limiter
	flights memo.Flights[V]
	// Only the one flight touches these. busy is set while the API server asks for fewer calls.
	last *V
	busy error
}

func newSharedList[V any](fetch func(context.Context) (V, error), pageTimeout time.Duration) *sharedList[V] {
	return &sharedList[V]{fetch: fetch, timeout: listTimeouts * pageTimeout, limiter: rate.NewLimiter(rate.Every(listInterval), listBurst)}
}

// get returns a value that the caller must not modify.
func (s *sharedList[V]) get(ctx context.Context) (V, error) {
	return s.flights.Await(ctx, "", s.timeout, func(ctx context.Context) (V, error) {
		switch mayFetch := s.limiter.Allow(); {
		case !mayFetch && s.last != nil:
			return *s.last, nil
		case !mayFetch && s.busy != nil:
			return *new(V), s.busy
		}
		s.last, s.busy = nil, nil // An old list must not hide an outage.
		value, err := s.fetch(ctx)
		if err == nil {
			s.last = &value
		} else if hasStatus(err, http.StatusTooManyRequests) {
			s.busy = err
		}
		return value, err
	})
}
