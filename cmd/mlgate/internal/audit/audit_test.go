package audit_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/audit"
	"github.com/mlgate/mlgate/middleware"
)

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// A transcript is a log that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

func start(sink writerFunc) (*audit.Trail, *transcript) {
	var log transcript
	return audit.Start(sink, slog.New(slog.NewTextHandler(&log, nil))), &log
}

func record(trail *audit.Trail, count int) {
	for i := range count {
		trail.Record(middleware.Event{RequestID: strconv.Itoa(i), Object: "two\nlines"})
	}
	synctest.Wait()
}

func TestASlowSinkLosesOnlyWhatTheQueueCannotHold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var written bytes.Buffer
		trail, log := start(func(p []byte) (int, error) {
			time.Sleep(time.Second)
			return written.Write(p)
		})
		began := time.Now()
		record(trail, 1) // This one leaves the queue at once.
		record(trail, audit.QueueLength+1)
		assert.Contains(t, log.String(), `count=1 total=1 cause="the sink is too slow"`)
		record(trail, 5)
		assert.Zero(t, time.Since(began))
		assert.NotContains(t, log.String(), "total=6")

		trail.Close(t.Context())
		assert.Contains(t, log.String(), "count=5 total=6")
		assert.EqualValues(t, 6, trail.Dropped())
		assert.Equal(t, 1+audit.QueueLength, strings.Count(written.String(), "\n"))
	})
}

func TestAStuckSinkDoesNotHoldUpTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(chan struct{})
		defer close(stuck)
		trail, log := start(func(p []byte) (int, error) {
			<-stuck
			return len(p), nil
		})
		record(trail, 3)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		trail.Close(ctx)
		assert.Contains(t, log.String(), "total=3")
		record(trail, 1)
		assert.EqualValues(t, 4, trail.Dropped())
	})
}

func TestAFailedWriteIsCountedAndSpoilsNoOtherLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var written bytes.Buffer
		trail, log := start(func(p []byte) (int, error) {
			if written.Len() == 0 {
				n, _ := written.Write(p[:5])
				return n, errors.New("disk full")
			}
			return written.Write(p)
		})
		record(trail, 2)
		trail.Close(t.Context())
		assert.Contains(t, log.String(), `total=1 cause="disk full"`)
		assert.Regexp(t, `^.{5}\n\{"time".*"request_id":"1".*\}\n$`, written.String())
	})
}
