package sequences

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A world is an MLflow behind mlgate, and all that a sequence has done to it.
type world struct {
	t      *testing.T
	mlflow *rig.MLflow
	gate   *rig.Gate
	gc     *collector
	// binary is the path of the mlgate command.
	binary string

	seed uint64
	rand *rand.Rand
	// newest is set after a task's first action, and makes [pick] take the newest object.
	newest bool

	teams  [2]*team
	legacy []*legacy
	// secrets has the owner of each marker and random ID, and writers that of each file.
	secrets, writers map[string]*team

	steps []string
	// done has the names of the actions that had something to work on.
	done map[string]bool
	// requests are those of the current step.
	requests []string
}

func newWorld(t *testing.T, mlflow *rig.MLflow, binary string, seed uint64) *world {
	w := &world{
		t: t, mlflow: mlflow, gc: startCollector(t, mlflow), binary: binary,
		seed: seed, rand: rand.New(rand.NewPCG(seed, 0)),
		secrets: map[string]*team{}, writers: map[string]*team{}, done: map[string]bool{},
	}
	w.teams = [2]*team{w.newTeam(rig.TeamA, rig.AEditor), w.newTeam(rig.TeamB, rig.BEditor)}
	w.startGate()
	t.Cleanup(func() { w.gate.Close() })
	return w
}

func (w *world) startGate() {
	logger := slog.New(slog.NewTextHandler(w.t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	gate, err := rig.LaunchGate(w.t.Context(), w.mlflow, rig.GateConfig{Logger: logger})
	require.NoError(w.t, err)
	w.gate = gate
	for _, m := range w.teams {
		m.token = gate.Token(m.account)
	}
}

// run does every task once a round, in a random order. It stops after the first step that fails.
func (w *world) run(rounds int) {
	defer w.report(rounds)
	w.populate()
	actor := w.teams[0]
	for range rounds {
		// A task that finds nothing to work on is tried again later, and by the other team too.
		for tasks, attempt := tasksFor(w.mlflow), 0; len(tasks) > 0 && attempt < 3; attempt++ {
			w.rand.Shuffle(len(tasks), func(i, j int) { tasks[i], tasks[j] = tasks[j], tasks[i] })
			var postponed []task
			for _, task := range tasks {
				if w.rand.IntN(3) == 0 {
					actor = actor.other()
				}
				if !w.do(actor, task) && !w.do(actor.other(), task) {
					postponed = append(postponed, task)
				}
			}
			tasks = postponed
		}
	}
	for _, m := range w.teams {
		viewer{m}.refreshView()
	}
}

// populate gives the teams the experiments 1 and 2, and uses up the IDs to 19 for data from
// before mlgate. Later IDs then begin with those of the first two.
func (w *world) populate() {
	for _, m := range w.teams {
		require.True(w.t, w.do(m, task{useDefault, register, logTrace}))
	}
	w.steps, w.requests = append(w.steps, "legacy data is written to MLflow directly"), nil
	w.createLegacyData(17)
}

// do reports whether the task's first action had something to work on.
func (w *world) do(actor *team, task task) bool {
	for i, a := range task {
		w.newest = i > 0
		if a.name == handOver.name {
			actor = actor.other()
		} else if !w.step(actor, a) && i == 0 {
			return false
		}
	}
	return true
}

// step does one action, and checks that the other team cannot tell.
func (w *world) step(actor *team, a action) bool {
	other := actor.other()
	viewer{other}.refreshView()
	w.stopIfFailed()

	before, gate := w.storage(), w.gate
	w.steps, w.requests = append(w.steps, actor.namespace+": "+a.name), nil
	if !a.do(actor) {
		w.steps = w.steps[:len(w.steps)-1]
		return false
	}
	w.done[a.name] = true
	if len(w.requests) > 0 {
		w.steps[len(w.steps)-1] += fmt.Sprintf(": %.140s", w.requests[0])
	}

	after := w.storage()
	actor.checkWrites(before.files, after.files)
	// Reading a view takes many requests, and it cannot change unless something behind it has.
	if !before.equal(after) || gate != w.gate {
		actor.view = nil
		viewer{other}.checkViewUnchanged()
	}
	w.stopIfFailed()
	return true
}

// neverDone returns the actions that the sequence has not tested.
func (w *world) neverDone() (names []string) {
	for _, a := range slices.Concat(tasksFor(w.mlflow)...) {
		if !w.done[a.name] && a.name != handOver.name {
			names = append(names, a.name)
		}
	}
	return names
}

func (w *world) stopIfFailed() {
	if w.t.Failed() {
		w.t.FailNow()
	}
}

func (w *world) report(rounds int) {
	if !w.t.Failed() {
		w.t.Logf("seed %d: %d steps", w.seed, len(w.steps))
		return
	}
	var text strings.Builder
	for i, step := range w.steps {
		fmt.Fprintf(&text, "%4d. %s\n", i+1, step)
	}
	w.t.Logf("The steps:\n%s\nThe requests of the last one:\n%s\n\nTo repeat this:\n"+
		"go -C e2e test ./sequences%s -run '^%s$' -seed %d -rounds %d",
		&text, strings.Join(w.requests, "\n"), buildTags, w.t.Name(), w.seed, rounds)
}

// buildTags has the flag that this run's setups need.
var buildTags string

// oneOf returns a random item.
func oneOf[T any](w *world, items ...T) T { return items[w.rand.IntN(len(items))] }

// pick returns one of the objects that match, or nil if none does. Objects are in the order
// of their creation.
func pick[T any](w *world, objects []*T, matches func(*T) bool) *T {
	switch objects = filter(objects, matches); {
	case len(objects) == 0:
		return nil
	case w.newest:
		return objects[len(objects)-1]
	}
	return oneOf(w, objects...)
}

func filter[T any](items []T, matches func(T) bool) (found []T) {
	for _, item := range items {
		if matches(item) {
			found = append(found, item)
		}
	}
	return found
}

func (w *world) randomHex() string {
	return fmt.Sprintf("%016x%016x", w.rand.Uint64(), w.rand.Uint64())
}
