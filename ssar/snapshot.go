package ssar

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/internal/memo"
)

const (
	// A snapshot is reused for reuseFactor times as long as it took to list, within these
	// bounds, so that a large cluster is listed rarely.
	minReuse, maxReuse = time.Second, time.Minute
	reuseFactor        = 20
	// refusedReuse is how long it is remembered that the gate's account may not list RBAC.
	refusedReuse = 10 * time.Second
)

// An rbacSnapshot is the [rbacIndex] that all callers share while there is no watch. Unlike a
// [sharedList], it is reused however few the callers are, and it outlives a failure, because it
// only says what is worth an access review.
type rbacSnapshot struct {
	fetch   func(context.Context) (rbacIndex, error)
	timeout time.Duration
	logger  *slog.Logger
	flights memo.Flights[*rbacListing]
	last    atomic.Pointer[rbacListing]
}

// An rbacListing is the immutable outcome of one attempt to list RBAC.
type rbacListing struct {
	index   rbacIndex
	err     error
	refused bool // The gate's account may not list, so index is empty.
	expires time.Time
}

func (l *rbacListing) fresh() bool { return l != nil && time.Now().Before(l.expires) }

// get returns an index that the caller must not modify.
func (s *rbacSnapshot) get(ctx context.Context) (rbacIndex, error) {
	if last := s.last.Load(); last.fresh() {
		return last.index, last.err
	}
	listing, err := s.flights.Await(ctx, "", s.timeout, func(ctx context.Context) (*rbacListing, error) {
		if last := s.last.Load(); !last.fresh() { // Another flight may have just ended.
			s.last.Store(s.reload(ctx, last))
		}
		return s.last.Load(), nil
	})
	if err != nil {
		return rbacIndex{}, err
	}
	return listing.index, listing.err
}

func (s *rbacSnapshot) reload(ctx context.Context, last *rbacListing) *rbacListing {
	start := time.Now()
	index, err := s.fetch(ctx)
	took := time.Since(start)
	next, reuse := rbacListing{index: index}, min(max(minReuse, reuseFactor*took), maxReuse)
	switch {
	case err == nil:
	case hasStatus(err, http.StatusForbidden), hasStatus(err, http.StatusNotFound):
		if last == nil || !last.refused {
			s.logger.Warn("permissions on named objects are ignored: mlgate's account needs list on "+
				"roles, rolebindings, clusterroles and clusterrolebindings", "error", err)
		}
		next, reuse = rbacListing{refused: true}, max(reuse, refusedReuse)
	case last != nil && last.err == nil:
		next = *last
	default: // Callers get this error, so it must not last much longer than the outage.
		next, reuse = rbacListing{err: err}, min(max(minReuse, took), maxReuse)
	}
	next.expires = time.Now().Add(reuse)
	return &next
}
