// Package fairqueue makes namespaces take turns at an upstream server that is saturated.
//
// As in Kubernetes' API Priority and Fairness, a limited number of calls run at once, and the
// rest wait in a queue for each namespace. Unlike there, the limit is not configured but measured.
package fairqueue

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// These report a call that has waited as long as it may.
var (
	ErrBusy    = errors.New("the upstream server is saturated")
	ErrStalled = errors.New("the upstream server has answered no call for as long as one may wait")
)

// A Queue is safe for concurrent use, and runs no goroutine.
type Queue struct {
	maxWait time.Duration

	mu       sync.Mutex
	limit    limit
	running  gauge
	answered atomic.Int64
	// flows has the namespaces with calls that run or wait. backlog has those with calls that
	// wait, starting with the one that was served longest ago.
	flows   map[string]*flow
	backlog []*flow
}

// A flow is the calls of one namespace.
type flow struct {
	namespace string
	running   int
	waiting   []*Turn
}

// New returns a Queue in which a call waits for at most maxWait.
func New(maxWait time.Duration) *Queue {
	return &Queue{maxWait: maxWait, limit: newLimit(), flows: map[string]*flow{}}
}

// A Turn is the permission to make one call.
type Turn struct {
	queue *Queue
	flow  *flow
	// granted is nil unless the call had to wait.
	granted chan struct{}

	started time.Time
	area    float64
	window  *window
	// measured marks a call of a namespace that wants more than its one guaranteed turn. Only
	// those depend on the limit.
	measured, ended bool
}

// Wait returns when it is the namespace's turn. A namespace with no call running never waits.
// Otherwise a free turn goes to the one with the fewest running, so that a namespace with
// costly calls gets no more of the server's time than one with cheap calls.
func (q *Queue) Wait(ctx context.Context, namespace string) (*Turn, error) {
	t := &Turn{queue: q}
	if q.enter(t, namespace) {
		return t, nil
	}
	defer observe(ctx, time.Now())
	timeout := time.NewTimer(q.maxWait)
	defer timeout.Stop()
	err, answered := ErrBusy, q.answered.Load()
	select {
	case <-t.granted:
		return t, nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-timeout.C:
		if q.answered.Load() == answered {
			err = ErrStalled
		}
	}
	t.End("")
	return nil, err
}

// enter starts t or makes it wait, and reports whether it has started.
func (q *Queue) enter(t *Turn, namespace string) (started bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	now, f := time.Now(), q.flows[namespace]
	if f == nil {
		f = &flow{namespace: namespace}
		q.flows[namespace] = f
	}
	t.flow, t.measured = f, f.running > 0
	if len(q.backlog) == 0 {
		q.limit.relax(now)
	}
	if q.mayStart(f) {
		q.start(t, now)
		return true
	}
	if len(f.waiting) == 0 {
		q.backlog = append(q.backlog, f)
	}
	t.granted, f.waiting = make(chan struct{}), append(f.waiting, t)
	q.limit.noteBacklog(now)
	return false
}

func (q *Queue) mayStart(f *flow) bool { return f.running == 0 || q.running.value < q.limit.current() }

func (q *Queue) start(t *Turn, now time.Time) {
	t.flow.running++
	t.started, t.area = now, q.running.add(1, now)
	if t.measured {
		t.window = q.limit.noteStart(now)
	}
}

// IsOnly reports that the namespace had no other call running when this one arrived.
func (t *Turn) IsOnly() bool { return !t.measured }

// End ends the turn, unless it has ended. kind comes from a small set, in which calls of one kind
// cost about the same. It is empty if the server has not answered.
func (t *Turn) End(kind string) {
	q, f := t.queue, t.flow
	q.mu.Lock()
	defer q.mu.Unlock()
	if t.ended {
		return
	}
	t.ended = true
	now := time.Now()
	if t.started.IsZero() {
		q.dequeue(f, slices.Index(f.waiting, t))
	} else {
		if f.running--; kind != "" {
			q.answered.Add(1)
		}
		area := q.running.add(-1, now) - t.area
		if t.measured {
			q.limit.noteEnd(t.window, kind, t.started, now, area/now.Sub(t.started).Seconds())
		}
	}
	q.dispatch(now)
	if f.running == 0 {
		delete(q.flows, f.namespace)
	}
}

func (q *Queue) dequeue(f *flow, i int) {
	if f.waiting = slices.Delete(f.waiting, i, i+1); len(f.waiting) == 0 {
		q.backlog = slices.DeleteFunc(q.backlog, func(other *flow) bool { return other == f })
	}
}

// dispatch starts as many of the waiting calls as may run.
func (q *Queue) dispatch(now time.Time) {
	for len(q.backlog) > 0 {
		q.limit.noteBacklog(now)
		f := slices.MinFunc(q.backlog, func(a, b *flow) int { return a.running - b.running }) // the first of equals
		if !q.mayStart(f) {
			return
		}
		i := slices.Index(q.backlog, f)
		q.backlog = append(slices.Delete(q.backlog, i, i+1), f)
		t := f.waiting[0]
		q.dequeue(f, 0)
		q.start(t, now)
		close(t.granted)
	}
}

// A gauge is a number, and its integral over time.
type gauge struct {
	value   int
	area    float64
	changed time.Time
}

// add returns the integral so far, in seconds.
func (g *gauge) add(n int, now time.Time) float64 {
	g.area += float64(g.value) * now.Sub(g.changed).Seconds()
	g.value, g.changed = g.value+n, now
	return g.area
}
