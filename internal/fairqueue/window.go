package fairqueue

import (
	"math"
	"time"
)

const (
	// minGain is the least gain in throughput that is worth twice the concurrency.
	minGain = 0.05
	// A window has from minCalls to maxCalls calls: the more they vary, the more.
	minCalls, maxCalls = 8, 256
)

// A window measures the calls that start under one limit. A call's cost is its latency over
// the concurrency beside it. By Little's law, the mean cost is the inverse of the throughput.
type window struct {
	start time.Time
	// backlog reports that a call had to wait.
	backlog bool

	running, sumStarted               float64
	calls, sumConcurrency, sumLatency float64
	// Costs are compared kind by kind, or chance in the mix of kinds would hide every gain.
	kinds map[string]costs
}

type costs struct{ calls, sum, sumOfSquares float64 }

func (c costs) mean() float64 { return c.sum / c.calls }

// variance is that of the mean. One call alone could be off by all its cost.
func (c costs) variance() float64 {
	if c.calls < 2 {
		return c.sumOfSquares
	}
	return max(c.sumOfSquares-c.sum*c.mean(), 0) / (c.calls - 1) / c.calls
}

func (w *window) add(kind string, latency, concurrency float64) {
	if w.kinds == nil {
		w.kinds = map[string]costs{}
	}
	c, cost := w.kinds[kind], latency/concurrency
	w.kinds[kind] = costs{c.calls + 1, c.sum + cost, c.sumOfSquares + cost*cost}
	w.calls++
	w.sumConcurrency += concurrency
	w.sumLatency += latency
}

func (w *window) concurrency() float64 { return w.sumConcurrency / w.calls }
func (w *window) latency() float64     { return w.sumLatency / w.calls }

// noteRunning adds one call that started at a time to those that run, or with -1 removes it.
func (w *window) noteRunning(calls float64, started time.Time) {
	w.running += calls
	w.sumStarted += calls * started.Sub(w.start).Seconds()
}

// isUsable waits until the calls that still run count for little: the first to end are the short ones.
func (w *window) isUsable(now time.Time) bool {
	sumAge := w.running*now.Sub(w.start).Seconds() - w.sumStarted
	return w.calls >= max(minCalls, w.concurrency()) && sumAge <= w.sumLatency/3
}

func (w *window) isComplete(now time.Time) bool {
	if w.calls >= max(maxCalls, 16*w.concurrency()) {
		return true
	}
	if !w.isUsable(now) {
		return false
	}
	_, uncertainty := w.gainOver(w)
	return uncertainty <= minGain
}

// gainOver returns the logarithm of how much more throughput w has than other, and its standard
// error. Both are 0 if they have no kind of call in common.
func (w *window) gainOver(other *window) (gain, uncertainty float64) {
	var ours, theirs, ourVariance, theirVariance float64
	for kind, a := range w.kinds {
		if b, ok := other.kinds[kind]; ok {
			weight := a.calls + b.calls
			ours, ourVariance = ours+weight*a.mean(), ourVariance+weight*weight*a.variance()
			theirs, theirVariance = theirs+weight*b.mean(), theirVariance+weight*weight*b.variance()
		}
	}
	if ours == 0 {
		return 0, 0
	}
	return math.Log(theirs / ours), math.Sqrt(ourVariance/(ours*ours) + theirVariance/(theirs*theirs))
}
