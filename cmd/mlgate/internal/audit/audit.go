// Package audit writes the gate's events as JSON lines, without ever holding up a request.
package audit

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/middleware"
)

const (
	// QueueLength is how many events may wait for the sink. Further ones are dropped.
	QueueLength = 8192
	// reportEvery keeps a stuck sink from flooding the log.
	reportEvery = 10 * time.Second
)

// A Trail is a queue before a sink.
type Trail struct {
	logger  *slog.Logger
	queue   chan middleware.Event
	written chan struct{} // closed when the queue is closed and empty

	mu     sync.RWMutex // held for writing only to close the queue
	closed bool

	waiting, dropped atomic.Int64
	// lost wakes the reporter, so that no request waits for the log either.
	lost      chan struct{}
	lastError atomic.Pointer[error]
	stop      context.CancelFunc
	reporter  sync.WaitGroup
}

// Start returns a Trail that writes to sink until it is closed.
func Start(sink io.Writer, logger *slog.Logger) *Trail {
	ctx, stop := context.WithCancel(context.Background())
	t := &Trail{
		logger: logger, stop: stop,
		queue: make(chan middleware.Event, QueueLength), written: make(chan struct{}), lost: make(chan struct{}, 1),
	}
	go t.write(sink)
	t.reporter.Go(func() { t.report(ctx) })
	return t
}

// Record queues e or, if the queue is full, drops it.
func (t *Trail) Record(e middleware.Event) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if t.closed {
		t.drop(1)
		return
	}
	select {
	case t.queue <- e:
		t.waiting.Add(1)
	default:
		t.drop(1)
	}
}

// Dropped returns how many events were not written.
func (t *Trail) Dropped() int64 { return t.dropped.Load() }

// Close waits until the queue is written or ctx ends. What is left then counts as dropped.
func (t *Trail) Close(ctx context.Context) {
	t.mu.Lock()
	t.closed = true
	close(t.queue)
	t.mu.Unlock()
	select {
	case <-t.written:
	case <-ctx.Done():
		t.drop(t.waiting.Load())
	}
	t.stop()
	t.reporter.Wait()
}

func (t *Trail) drop(n int64) {
	t.dropped.Add(n)
	select {
	case t.lost <- struct{}{}:
	default:
	}
}

func (t *Trail) write(sink io.Writer) {
	defer close(t.written)
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	torn := false
	for e := range t.queue {
		line.Reset()
		if torn { // A full disk must not spoil the next event too.
			line.WriteByte('\n')
		}
		err := encoder.Encode(e)
		if err == nil {
			var n int
			if n, err = sink.Write(line.Bytes()); n > 0 {
				torn = line.Bytes()[n-1] != '\n'
			}
		}
		t.waiting.Add(-1)
		if err != nil {
			t.lastError.Store(&err)
			t.drop(1)
		}
	}
}

// report logs the first loss at once, later ones at intervals, and the last when ctx ends.
func (t *Trail) report(ctx context.Context) {
	var reported int64
	tell := func() {
		total := t.Dropped()
		if total == reported {
			return
		}
		cause := "the sink is too slow"
		if err := t.lastError.Swap(nil); err != nil {
			cause = (*err).Error()
		}
		t.logger.Error("audit events were dropped", "count", total-reported, "total", total, "cause", cause)
		reported = total
	}
	defer tell()
	for {
		select {
		case <-t.lost:
			tell()
		case <-ctx.Done():
			return
		}
		select {
		case <-time.After(reportEvery):
		case <-ctx.Done():
			return
		}
	}
}
