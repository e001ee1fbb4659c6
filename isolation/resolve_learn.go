package isolation

import (
	"io"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// learnShown caches the owners of the objects in a response that has been checked.
func (r *resolver) learnShown(shown []shownObject) {
	for _, s := range shown[:min(len(shown), maxCollected)] {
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

// newLearner returns a writer that caches the owners of the objects in a response that streams
// past it. It is for a request that is about to be sent.
func (r *resolver) newLearner(at table.Ref) io.Writer {
	asked, path := time.Now(), make([]string, len(at.Steps))
	for i, step := range at.Steps {
		path[i] = step.Name
	}
	return newCollector(path, func(stored *jsontree.Value) { r.learnChild(at.Kind, stored, asked) })
}
