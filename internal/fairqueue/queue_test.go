package fairqueue_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/fairqueue"
)

// A line has calls named like "a1", where the letter is the namespace.
type line struct {
	t       *testing.T
	queue   *fairqueue.Queue
	started chan string
	turns   map[string]chan *fairqueue.Turn
}

// fullLine returns one in which the calls f0 to f7 hold all turns.
func fullLine(t *testing.T) *line {
	l := &line{t, fairqueue.New(time.Minute), make(chan string, 100), map[string]chan *fairqueue.Turn{}}
	require.Len(t, l.call("f0 f1 f2 f3 f4 f5 f6 f7"), 8)
	return l
}

// call and end return the calls that start as a result.
func (l *line) call(names string) []string {
	for name := range strings.FieldsSeq(names) {
		held := make(chan *fairqueue.Turn, 1)
		l.turns[name] = held
		go func() {
			if turn, err := l.queue.Wait(l.t.Context(), name[:1]); err == nil {
				held <- turn
				l.started <- name
			}
		}()
		synctest.Wait()
	}
	return l.end("")
}

func (l *line) end(names string) (started []string) {
	for name := range strings.FieldsSeq(names) {
		(<-l.turns[name]).End("")
		synctest.Wait()
	}
	for len(l.started) > 0 {
		started = append(started, <-l.started)
	}
	return started
}

func TestNamespacesTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := fullLine(t)
		assert.Empty(t, l.call("f8 f9"))
		assert.Equal(t, []string{"a0", "b0"}, l.call("a0 a1 a2 a3 b0 b1 b2 b3"), "a namespace's first call never waits")
		assert.Empty(t, l.end("f0 f1"), "those two were over the limit")
		assert.Equal(t, []string{"a1", "b1", "a2"}, l.end("f2 f3 f4"), "the fewest running go first")
		assert.Equal(t, []string{"f8", "b2"}, l.end("f5 a0"), "of equals, the one that was served longest ago")
		assert.Equal(t, []string{"a3", "b3"}, l.end("a1 b0"))
	})
}

func TestACallThatGivesUpLeavesItsPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := fullLine(t)
		var waited atomic.Int64
		ctx := fairqueue.WithTotal(t.Context(), &waited)
		_, err := l.queue.Wait(ctx, "f")
		assert.ErrorIs(t, err, fairqueue.ErrStalled)
		assert.Equal(t, time.Minute, time.Duration(waited.Load()))

		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, err = l.queue.Wait(ctx, "f")
		assert.ErrorIs(t, err, context.DeadlineExceeded)

		l.call("f8 f9")
		turn := <-l.turns["f0"]
		turn.End("search")
		turn.End("")
		synctest.Wait()
		assert.Equal(t, []string{"f8"}, l.end(""))
	})
}
