package isolation_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

const searchRuns = `POST runs/search {"experiment_ids":["1"]}`

// slowCalls holds each call whose path has one of the words, until it is told to answer one.
type slowCalls struct {
	arrived chan string
	answer  chan struct{}
}

func (w *world) slowDown(words ...string) slowCalls {
	s := slowCalls{make(chan string, 100), make(chan struct{})}
	w.t.Cleanup(func() { close(s.answer) })
	w.before = func(_ http.ResponseWriter, r *http.Request) bool {
		if i := slices.IndexFunc(words, func(word string) bool { return strings.Contains(r.URL.Path, word) }); i >= 0 {
			s.arrived <- words[i]
			select {
			case <-s.answer:
			case <-r.Context().Done():
				return true
			}
		}
		return false
	}
	return s
}

// flood makes team-a send a request 20 times, and returns the last one's response.
func (w *world) flood(request string) (last <-chan *httptest.ResponseRecorder) {
	for range 20 {
		last = w.start("team-a", w.newRequest(request))
	}
	return last
}

func (s slowCalls) arrivals() (words []string) {
	for synctest.Wait(); len(s.arrived) > 0; {
		words = append(words, <-s.arrived)
	}
	return words
}

func TestAFloodWaitsAndAnotherNamespaceDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		slow := w.slowDown("search", "log-metric")
		last := w.flood(searchRuns)
		assert.Len(t, slow.arrivals(), 8)

		for range 2 {
			w.start("team-b", w.newRequest(`POST runs/log-metric {"run_id":"`+theirRun+`"}`))
		}
		assert.Equal(t, []string{"log-metric"}, slow.arrivals())
		slow.answer <- struct{}{}
		slow.answer <- struct{}{}
		assert.Equal(t, []string{"log-metric"}, slow.arrivals(), "it overtakes 12 searches")

		start, refused := time.Now(), <-last
		assert.Equal(t, time.Minute, time.Since(start))
		assert.Equal(t, http.StatusTooManyRequests, refused.Code)
		assert.Equal(t, "2", refused.Header().Get("Retry-After"))
		assert.Contains(t, refused.Body.String(), "REQUEST_LIMIT_EXCEEDED")
		assert.Empty(t, slow.arrivals())
	})
}

func TestLookupsTakeTheirNamespacesTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		slow := w.slowDown("registered-models/get")
		w.flood(`DELETE registered-models/delete {"name":"churn"}`)
		assert.Len(t, slow.arrivals(), 8)
	})
}

func TestTransfersHoldNoTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		slow := w.slowDown("weights")
		w.flood("PUT " + files + "/1/weights bytes")
		assert.Len(t, slow.arrivals(), 20)
		w.flood("GET " + files + "/1/weights")
		time.Sleep(time.Second)
		assert.Len(t, slow.arrivals(), 20)
	})
}

func TestAClientThatHangsUpKeepsItsTurn(t *testing.T) {
	for word, request := range map[string]string{
		"search":                searchRuns,
		"registered-models/get": `DELETE registered-models/delete {"name":"churn"}`,
		"weights":               "GET " + files + "/1/weights",
	} {
		synctest.Test(t, func(t *testing.T) {
			w := newWorld(t, isolation.Config{})
			slow := w.slowDown(word)
			for range 20 {
				ctx, hangUp := context.WithCancel(t.Context())
				w.start("team-a", w.newRequest(request).WithContext(ctx))
				hangUp()
			}
			assert.Len(t, slow.arrivals(), 8, word)
			time.Sleep(10 * time.Second)
			w.flood(request)
			assert.Len(t, slow.arrivals(), 8, word)
			time.Sleep(time.Hour) // All must have ended before the bubble does.
		})
	}
}

func TestARequestIsCheckedAfterItHasWaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		w.response = respondWith(http.StatusOK, `{"traces":[`+traceIn("1", 1)+`]}`)
		w.do(searchTraces)
		slow := w.slowDown("runs/search")
		for range 8 {
			w.start("team-a", w.newRequest(searchRuns))
		}
		waiting := w.start("team-a", w.newRequest(tagTrace(1)))
		time.Sleep(50 * time.Second) // The trace is deleted, and another namespace could create it.
		slow.answer <- struct{}{}
		assert.Equal(t, http.StatusNotFound, (<-waiting).Code)
	})
}

func TestSpansAreRefusedInAWayThatExportersRetry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, isolation.Config{})
		slow := w.slowDown("search")
		w.flood(searchRuns)
		export := w.start("team-a", w.newRequest("POST /v1/traces {}", "X-Mlflow-Experiment-Id", "1", "Content-Type", "application/json"))
		slow.answer <- struct{}{}
		refused := <-export
		assert.Equal(t, http.StatusServiceUnavailable, refused.Code)
		assert.Contains(t, refused.Body.String(), "saturated")
	})
}
