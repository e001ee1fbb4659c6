package sequences

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// A legacy is one experiment or model from before mlgate, with a marker of its own.
type legacy struct {
	*team
	kind kind
	name string
	// startedBy is the team that adopt was first run for.
	startedBy *team
	undone    bool
}

// createLegacyData writes to MLflow directly, and uses up a number of experiment IDs.
func (w *world) createLegacyData(ids int) {
	const experiments = 2
	nobody := w.newTeam("", "")
	for i := range ids - experiments {
		nobody.must(post(api2+"experiments/create", fields{"name": fmt.Sprint("unused-", i)}))
	}
	var runs []*entry
	if !w.mlflow.Workspaces { // MLflow itself refuses a source in another workspace.
		runs = append(runs, w.teams[0].entries[0], w.teams[1].entries[0])
	}
	for range experiments {
		l := w.newLegacy(kindExperiment)
		id := l.must(post(api2+"experiments/create", fields{"name": l.name, "tags": experimentWork{l.team}.markerTags()})).at("experiment_id").String()
		entryWork{l.team}.logRunIn(experimentWork{l.team}.addExperiment(id), id)
		w.writers[l.entries[0].file()] = l.team
		runs = append(runs, l.entries[0])
	}
	// Whoever adopts one of these models, some of its versions point outside that namespace.
	for range 4 {
		l := w.newLegacy(kindModel)
		l.must(post(api2+"registered-models/create", fields{"name": l.name, "description": l.marker}))
		l.models = []*model{{name: l.name}}
		run := oneOf(w, runs...)
		registryWork{l.team}.addVersion(l.models[0], run.uri, run)
		registryWork{l.team}.addVersion(l.models[0], "s3://"+rig.BucketName+"/"+rig.ProxiedPrefix, nil)
	}
}

func (w *world) newLegacy(kind kind) *legacy {
	// Some look like the names that mlgate stores.
	name := fmt.Sprint(oneOf(w, "", rig.TeamA+".", rig.TeamB+"."), "legacy-", len(w.legacy))
	l := &legacy{team: w.newTeam("", ""), kind: kind, name: name}
	w.legacy = append(w.legacy, l)
	return l
}

// An adopter has the operator adopt older data for a team.
type adopter struct{ *team }

// pickLegacy returns what the team can adopt. Later in a task, that is what it has started to.
func (m adopter) pickLegacy() *legacy {
	return pick(m.world, m.legacy, func(l *legacy) bool {
		return l.adopter == nil && !l.undone && (l.startedBy == m.team || l.startedBy == nil && !m.newest)
	})
}

func (m adopter) adopt() bool {
	l := m.pickLegacy()
	if l == nil {
		return false
	}
	require.NoError(m.t, m.runAdopt(l, m.mlflow.URL))
	m.takeOver(l)
	return true
}

// adoptPartly runs adopt a few times, and stops it each time after one or two writes.
func (m adopter) adoptPartly() bool {
	l := m.pickLegacy()
	if l == nil {
		return false
	}
	for range 1 + m.rand.IntN(3) {
		if err := m.runAdopt(l, m.failingAfter(1+m.rand.Int64N(2))); err == nil || m.sees(l) {
			m.takeOver(l)
			break
		}
		viewer(m).search(get(api2+"model-versions/search"), "model_versions") // A search must not show what a lookup does not.
	}
	return true
}

// sees reports whether mlgate gives the team a legacy object.
func (m adopter) sees(l *legacy) bool {
	l.adopter = m.team
	defer func() { l.adopter = nil }()
	if l.kind == kindModel {
		return m.try(taggableOf(kindModel, l.name).read).ok()
	}
	return m.try(taggableOf(kindExperiment, l.experiments[0].id).read).ok()
}

// failingAfter returns an address of MLflow that lets through only a number of writes.
func (w *world) failingAfter(writes int64) string {
	target, err := url.Parse(w.mlflow.URL)
	require.NoError(w.t, err)
	proxy := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }}
	var seen atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && path.Base(r.URL.Path) != "search" && seen.Add(1) > writes {
			http.Error(rw, "stopped", http.StatusForbidden)
			return
		}
		proxy.ServeHTTP(rw, r)
	}))
	w.t.Cleanup(server.Close)
	return server.URL
}

func (m adopter) runAdopt(l *legacy, upstream string, flags ...string) error {
	l.startedBy = m.team
	args := append([]string{"adopt", l.name, "--kind", string(l.kind), "--namespace", m.namespace, "--yes"}, flags...)
	cmd := exec.Command(m.binary, append(args, "--upstream", upstream)...)
	cmd.Env = []string{}
	err := process.Run(m.t.Context(), cmd)
	m.requests = append(m.requests, fmt.Sprintf("mlgate %s → %v", strings.Join(args, " "), cmd.ProcessState))
	return err
}

// takeOver makes adopted data the team's, and tries every foreign file through its versions.
func (m adopter) takeOver(l *legacy) {
	l.adopter = m.team
	m.experiments = append(m.experiments, l.experiments...)
	m.entries = append(m.entries, l.entries...)
	m.models = append(m.models, l.models...)
	for _, e := range l.entries {
		m.learn(e.id)
	}
	for _, r := range l.models {
		for _, v := range r.versions {
			if v.source != nil {
				m.learn(v.source.id)
				continue
			}
			for _, e := range filter(m.other().entries, (*entry).isActive) {
				m.try(versionFile(r.name, v.number, e.file()))
			}
		}
	}
}

func (m adopter) undoAdoption() bool {
	l := pick(m.world, m.legacy, func(l *legacy) bool {
		return l.adopter == m.team && (slices.ContainsFunc(l.experiments, (*experiment).isActive) || slices.ContainsFunc(l.models, (*model).isActive))
	})
	if l == nil {
		return false
	}
	require.NoError(m.t, m.runAdopt(l, m.mlflow.URL, "--undo"))
	m.restartGate() // As adopt says to, since mlgate remembers owners.
	assert.False(m.t, m.sees(l), "%s still has %s", m, l.name)
	l.adopter, l.undone = nil, true
	for _, e := range l.experiments {
		e.state = released
	}
	for _, r := range l.models {
		r.state = released
	}
	return true
}

func (m adopter) restartGate() bool {
	m.gate.Close()
	m.startGate()
	return true
}

// buildCommand returns the path of the mlgate command.
func buildCommand(t *testing.T) string {
	binary := filepath.Join(t.TempDir(), "mlgate")
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "./cmd/mlgate")
	build.Dir = "../.."
	require.NoError(t, process.Run(t.Context(), build))
	return binary
}
