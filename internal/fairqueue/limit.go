package fairqueue

import (
	"cmp"
	"math"
	"time"
)

const (
	// minLimit keeps one worker busy between two calls.
	minLimit = 2
	// restingLimit applies at the start, and again after restAfter with no call waiting. It is
	// more than a browser's six connections.
	restingLimit = 8
	restAfter    = 10 * time.Second
	// slowdown is how much slower calls must get before a lower limit is tried again.
	slowdown = 1.5

	// maxRaisePause is the most windows between two trials of a higher limit.
	maxRaisePause = 32
	// lowerPause is the windows between two trials of a lower limit, for each window's work that
	// the first has lost. So those trials cost one part in that many.
	lowerPause = 64
)

// A limit finds the lowest concurrency at which the server does all the work that it can. More
// would only wait inside the server, where no namespace can overtake another.
//
// It tries half or twice its value for a window of calls, and compares the throughput. The usual
// algorithms compare latency with its minimum instead, which fails when one route takes from
// milliseconds to seconds.
type limit struct {
	settled int
	// trial is the value being tried, or 0. before is the window that it is compared with.
	trial          int
	before, window *window

	// These count down the windows until the next trial. raisePause doubles with each that fails.
	untilRaise, untilLower, raisePause int
	// needed is the latency at which a lower limit last proved too low.
	needed      float64
	lastBacklog time.Time
}

func newLimit() limit { return limit{settled: restingLimit, window: &window{start: time.Now()}} }

func (l *limit) current() int { return cmp.Or(l.trial, l.settled) }

func (l *limit) noteBacklog(now time.Time) { l.window.backlog, l.lastBacklog = true, now }

// relax lifts a low limit once the overload is over: two slow calls would hold up a namespace.
func (l *limit) relax(now time.Time) {
	if l.current() < max(l.settled, restingLimit) && now.Sub(l.lastBacklog) > restAfter {
		*l = limit{settled: max(l.settled, restingLimit), window: &window{start: now}}
	}
}

// noteStart returns the window that a call belongs to.
func (l *limit) noteStart(now time.Time) *window {
	l.window.noteRunning(1, now)
	return l.window
}

// noteEnd takes in a call, beside which an average of concurrency calls ran, itself included.
// With no kind, it is not measured.
func (l *limit) noteEnd(w *window, kind string, started, now time.Time, concurrency float64) {
	if w != l.window {
		return
	}
	if w.noteRunning(-1, started); kind == "" || !now.After(started) {
		return
	}
	if w.add(kind, now.Sub(started).Seconds(), concurrency); !w.isComplete(now) && !l.isTrialClear(now) {
		return
	}
	l.window = &window{start: now}
	if l.trial == 0 || l.accept(w) {
		l.before, l.trial = w, l.nextTrial(w)
	} else {
		l.trial = 0
	}
	if l.trial != 0 {
		l.lastBacklog = now // So that relax leaves it time.
	}
}

// isTrialClear reports that the higher of the two values has won already.
func (l *limit) isTrialClear(now time.Time) bool {
	if l.trial == 0 || !l.window.isUsable(now) {
		return false
	}
	gain, uncertainty := l.window.gainOver(l.before)
	if l.trial < l.settled {
		gain = -gain
	}
	return gain > minGain+2*uncertainty
}

// accept ends a trial, and reports whether its value has become the limit.
func (l *limit) accept(w *window) bool {
	gain, uncertainty := w.gainOver(l.before)
	switch raised := l.trial > l.settled; {
	case raised && gain > max(minGain, uncertainty/2):
		l.raisePause, l.untilLower, l.needed = 0, int(lowerPause*(1-math.Exp(-gain))), l.before.latency()
	case raised:
		l.raisePause = min(max(2*l.raisePause, 2), maxRaisePause)
		l.untilRaise = l.raisePause
		return false
	case gain < -minGain:
		l.untilLower, l.needed = int(lowerPause*(1-math.Exp(gain))), l.before.latency()
		return false
	default:
		l.untilRaise, l.raisePause, l.needed = 0, 0, 0
	}
	l.settled = l.trial
	return true
}

// nextTrial returns the value to try after w, or 0. A lower one makes users wait, so it is
// tried only if they wait already or many calls run, and then seldom unless calls have become slower.
func (l *limit) nextTrial(w *window) int {
	l.untilRaise, l.untilLower = l.untilRaise-1, l.untilLower-1
	used := int(math.Round(w.concurrency()))
	isSlower := w.latency() > slowdown*l.needed
	switch {
	case l.settled > minLimit && (w.backlog || used > restingLimit) && (isSlower || l.untilLower < 0):
		return max((min(l.settled, used)+1)/2, minLimit)
	case w.backlog && l.untilRaise < 0:
		return 2 * max(l.settled, used)
	}
	return 0
}
