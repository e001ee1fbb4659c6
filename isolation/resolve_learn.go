package isolation

import (
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	// maxLearned keeps one long search from pushing all else out of a cache.
	maxLearned = 1000
	// maxLearnedBytes fits a request's allowance of memory. A larger object is looked up when it is needed.
	maxLearnedBytes = 32 << 10
)

// learnShown caches the owners of the objects in a response that has been checked.
func (r *resolver) learnShown(shown []shownObject) {
	for _, s := range shown[:min(len(shown), maxLearned)] {
		switch s.kind {
		case table.Experiment, table.Model:
			r.inspect(s.kind, s.value)
		case table.LoggedModel:
			r.learnChild(s.kind, s.value.Get("info"), time.Now())
		}
	}
}

// learnChild caches the owner of an object, if it is in one of the experiments that the request names.
func (r *resolver) learnChild(name table.Kind, stored *jsontree.Value, asked time.Time) {
	kind := kinds[name]
	experiment := r.known[objectKey{table.Experiment, kind.experimentOf(stored)}]
	if experiment.ownership == owned && plausibleID.MatchString(kind.idOf(stored)) {
		r.inherit(name, stored, experiment, asked)
	}
}

// A learner caches the owners of the objects in a response that streams past it.
type learner struct {
	resolver *resolver
	kind     table.Kind
	asked    time.Time
	finder   jsontree.Finder
	object   []byte
	found    int
}

// newLearner is for a request that is about to be sent.
func (r *resolver) newLearner(at table.Ref) *learner {
	l := &learner{resolver: r, kind: at.Kind, asked: time.Now()}
	for _, step := range at.Steps {
		l.finder.Path = append(l.finder.Path, step.Name)
	}
	return l
}

func (l *learner) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0 && l.found < maxLearned; {
		wasInside := l.finder.Inside()
		piece := rest[:l.finder.Next(rest)]
		if rest = rest[len(piece):]; !wasInside {
			continue
		}
		l.object = append(l.object, piece[:min(len(piece), maxLearnedBytes-len(l.object))]...)
		if l.finder.Inside() {
			continue
		}
		if stored, err := jsontree.ParseResponse(string(l.object)); err == nil { // One that was cut short does not parse.
			l.resolver.learnChild(l.kind, stored, l.asked)
		}
		l.object, l.found = l.object[:0], l.found+1
	}
	return len(p), nil
}
