package sequences

import (
	"cmp"
	"slices"
	"strings"
)

// A team is one user of MLflow, and the objects that it has had. Legacy data is written by
// teams with no namespace, which reach MLflow directly.
type team struct {
	*world
	namespace, account, token string
	// marker is in all that it writes. No other team ever sends it.
	marker string
	// known has the IDs of others that it may be shown, because its own objects hold them.
	known map[string]bool
	// adopter is the team that has been given this one's data.
	adopter *team

	experiments []*experiment
	entries     []*entry
	models      []*model
	datasets    []*dataset

	// view is nil when the team's own steps may have changed it.
	view *view
}

func (w *world) newTeam(namespace, account string) *team {
	m := &team{world: w, namespace: namespace, account: account, marker: "marker" + w.randomHex(), known: map[string]bool{}}
	m.addSecret(m.marker)
	return m
}

func (m *team) String() string { return cmp.Or(m.namespace, "legacy data") }

func (m *team) other() *team {
	if m == m.teams[0] {
		return m.teams[1]
	}
	return m.teams[0]
}

// owns reports whether what creator made is the team's.
func (m *team) owns(creator *team) bool {
	return creator == m || creator != nil && creator.adopter == m
}

// A state is how far an object is from being gone.
type state int

const (
	active state = iota
	// deleted is not yet collected.
	deleted
	gone
	// released is stored, but is nobody's since its adoption was undone.
	released
)

type kind string

const (
	kindExperiment  kind = "experiment"
	kindRun         kind = "run"
	kindLoggedModel kind = "logged model"
	kindTrace       kind = "trace"
	kindModel       kind = "model"
	kindVersion     kind = "version"
	kindDataset     kind = "dataset"
)

type experiment struct {
	id, name string
	// folder is the path of its files in MLflow's artifact store.
	folder string
	state  state
	// isDefault marks the team's first experiment. It is never deleted, so there is always one to work in.
	isDefault bool
}

func (e *experiment) isActive() bool { return e.state == active }
func (e *experiment) exists() bool   { return e.state <= deleted }

// An entry is a run, logged model or trace: what lies in an experiment and has files.
type entry struct {
	kind       kind
	id, uri    string
	experiment *experiment
	creator    *team
	state      state
}

func (e *entry) isActive() bool { return e.state == active && e.experiment.isActive() }
func (e *entry) exists() bool   { return e.state <= deleted && e.experiment.exists() }
func (e *entry) folder() string { return proxiedPath(e.uri) }

// file returns the path of the file that it is created with.
func (e *entry) file() string {
	if e.kind == kindTrace {
		return e.folder() + "/traces.json"
	}
	return e.folder() + "/" + modelFile
}

const modelFile = "model.txt"

func activeOfKind(kinds ...kind) func(*entry) bool {
	return func(e *entry) bool { return e.isActive() && slices.Contains(kinds, e.kind) }
}

// A model is a registered model or a prompt.
type model struct {
	name     string
	prompt   bool
	versions []version
	state    state
}

func (r *model) isActive() bool    { return r.state == active }
func (r *model) hasVersions() bool { return r.isActive() && !r.prompt && len(r.versions) > 0 }

type version struct {
	number string
	// source is nil for a legacy version whose source is the root of the store.
	source *entry
}

type dataset struct {
	id    string
	state state
}

func (d *dataset) isActive() bool { return d.state == active }

func anything[T any](*T) bool { return true }

const proxiedScheme = "mlflow-artifacts:/"

func proxiedPath(uri string) string { return strings.TrimPrefix(uri, proxiedScheme) }
