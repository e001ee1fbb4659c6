package sequences

import (
	"slices"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// An experimentWork is a team's work on experiments.
type experimentWork struct{ *team }

// claimName sends a request that gives one of the team's objects a name, and reports whether it
// succeeded. Only the team's own names, which are given, may make it fail.
func (m experimentWork) claimName(r request, name string, taken []string) (response, bool) {
	m.t.Helper()
	got := m.try(r)
	switch {
	case !slices.ContainsFunc(taken, func(other string) bool { return mayEqual(name, other) }):
		m.requireOK(r, got)
	case !got.ok():
		assert.Equalf(m.t, 4, got.status/100, "%s has a name like this, which is the client's mistake: %v\ngot %v", m, r, got)
	}
	return got, got.ok()
}

func (m experimentWork) experimentNames() (taken []string) {
	for _, e := range filter(m.experiments, (*experiment).exists) {
		taken = append(taken, e.name)
	}
	return taken
}

func (m experimentWork) createExperiment() bool {
	for _, i := range m.rand.Perm(len(names)) {
		r := post(api2+"experiments/create", fields{"name": names[i], "tags": m.markerTags()})
		if got, ok := m.claimName(r, names[i], m.experimentNames()); ok {
			e := m.addExperiment(got.at("experiment_id").String())
			assert.Equal(m.t, names[i], e.name)
			m.checkEmpty(e)
			return true
		}
	}
	return false
}

func (m experimentWork) markerTags() []any { return list(tag("by", m.marker)) }

func (m experimentWork) addExperiment(id string) *experiment {
	got := m.must(get(api2+"experiments/get", "experiment_id", id)).at("experiment")
	e := &experiment{
		id: got.Get("experiment_id").String(), name: got.Get("name").String(),
		folder:    proxiedPath(got.Get("artifact_location").String()),
		isDefault: id == "0",
	}
	m.experiments = append(m.experiments, e)
	return e
}

// checkEmpty checks that a new experiment has inherited no file from an earlier one with its ID.
func (m experimentWork) checkEmpty(e *experiment) {
	for _, file := range m.must(listFiles(e.folder)).at("files.#.path").Array() {
		path := e.folder + "/" + file.String()
		for stored, writer := range m.writers {
			if (stored == path || isUnder(stored, path)) && !m.owns(writer) {
				m.t.Errorf("The new experiment of %s lists %s, where %s has left %s", m, path, writer, stored)
				return
			}
		}
	}
}

func (m experimentWork) useDefaultExperiment() bool {
	id := m.must(get(api2+"experiments/get", "experiment_id", "0")).at("experiment.experiment_id").String()
	e := pick(m.world, m.experiments, func(e *experiment) bool { return e.id == id && e.exists() })
	if e == nil {
		e = m.addExperiment("0")
		m.checkEmpty(e)
	}
	entryWork(m).logRunIn(e, "0")
	return true
}

func (m experimentWork) renameExperiment() bool {
	e := pick(m.world, m.experiments, (*experiment).isActive)
	name := oneOf(m.world, names...)
	if _, ok := m.claimName(post(api2+"experiments/update", fields{"experiment_id": e.id, "new_name": name}), name, m.experimentNames()); ok {
		e.name = name
		got := m.must(get(api2+"experiments/get-by-name", "experiment_name", name))
		assert.Equal(m.t, e.id, got.at("experiment.experiment_id").String())
	}
	return true
}

func (m experimentWork) deleteExperiment() bool {
	e := pick(m.world, m.experiments, func(e *experiment) bool { return e.isActive() && !e.isDefault })
	if e == nil {
		return false
	}
	for _, trace := range filter(m.entries, activeOfKind(kindTrace)) {
		if trace.experiment == e && m.mlflow.Version == rig.MLflow2 { // Its gc fails on an experiment with traces.
			m.must(deleteTrace(e.id, trace.id))
			trace.state = gone
		}
	}
	m.must(post(api2+"experiments/delete", fields{"experiment_id": e.id}))
	e.state = deleted
	return true
}

func (m experimentWork) restoreExperiment() bool {
	e := pick(m.world, m.experiments, func(e *experiment) bool { return e.state == deleted })
	if e == nil {
		return false
	}
	m.must(post(api2+"experiments/restore", fields{"experiment_id": e.id}))
	e.state = active
	for _, entry := range m.entries {
		if entry.experiment == e && entry.kind == kindRun && entry.state == deleted {
			entry.state = active // MLflow also restores those that were deleted one by one.
		}
	}
	return true
}
