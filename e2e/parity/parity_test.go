// Package parity_test does legitimate but unusual work on a bare MLflow and through the gate,
// and compares what the client sees.
package parity_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

var scenarios = []struct {
	name string
	run  func(*testing.T, *side)
}{
	{"the SDK", sdkScript}, // First, since it lists all of the default experiment.
	{"links to what is gone", danglingLinks},
	{"tags copied from another namespace", copiedTags},
	{"filters on what is stored differently", translatedFilters},
	{"spellings of a path", pathSpellings},
	{"HEAD of a public route", publicHeads},
	{"malformed requests", malformedRequests},
	{"a local source", localSources},
}

var configs = map[rig.MLflowVersion][]rig.MLflowConfig{rig.MLflow3: rig.Matrix(rig.MLflowConfig{}, rig.MLflowConfig{Workspaces: true})}

func TestSameAsBare(t *testing.T) {
	for version, gated := range configs {
		t.Run(string(version), func(t *testing.T) {
			t.Parallel()
			bare := &side{mlflow: rig.StartMLflow(t, rig.MLflowConfig{Version: version})}
			var sides []*side
			for _, config := range gated {
				mlflow := rig.StartMLflow(t, config)
				sides = append(sides, &side{name: config.String(), mlflow: mlflow, gate: rig.StartGate(t, mlflow, rig.GateConfig{})})
			}
			for _, scenario := range scenarios {
				t.Run(scenario.name, func(t *testing.T) {
					want := bare.play(t, scenario.run)
					require.NotEmpty(t, want)
					for _, s := range sides {
						t.Run(s.name, func(t *testing.T) { assert.Equal(t, want, s.play(t, scenario.run)) })
					}
				})
			}
		})
	}
}

// A side is a server, and team-a's way to it. Through a gate, it names its namespace in the address.
type side struct {
	rig.Caller
	name   string
	mlflow *rig.MLflow
	// gate is nil for the bare server.
	gate *rig.Gate
	seen []string
}

func (s *side) play(t *testing.T, scenario func(*testing.T, *side)) string {
	t.Helper()
	s.Caller, s.seen = s.mlflow.Caller(t), nil
	if s.gate != nil {
		s.Caller = rig.NewCaller(t, s.gate.URL+"/ns/"+rig.TeamA).WithToken(s.gate.Token(rig.AEditor))
	}
	scenario(t, s)
	return strings.Join(s.seen, "\n")
}

// neighbour returns team-b's caller.
func (s *side) neighbour(t *testing.T) rig.Caller { return s.gate.Caller(t, rig.BEditor, rig.TeamB) }

func (s *side) since3() bool { return s.mlflow.Version != rig.MLflow2 }

var randomIDs = regexp.MustCompile(`[0-9a-f]{32}`)

// see notes something that must be the same on each side.
func (s *side) see(what string, value any) {
	s.seen = append(s.seen, randomIDs.ReplaceAllString(fmt.Sprintf("%s: %v", what, value), "#"))
}

// seeOutcome sends a request, and notes its status and all that says why it failed.
func (s *side) seeOutcome(line string, args ...any) {
	s.T.Helper()
	got := s.Do(line, args...)
	s.see(line, []any{got.Status, got.Text("error_code"), got.Text("message"), got.Text("sqlstate"), got.Text("error_class")})
}

// refusedUnchanged checks the status of a request that must leave MLflow as it was.
func (s *side) refusedUnchanged(t *testing.T, status int, line string, args ...any) {
	t.Helper()
	before := s.revision(t)
	got := s.Do(line, args...)
	assert.Equal(t, status, got.Status, "%s: %s", line, got.Body)
	assert.Equal(t, before, s.revision(t), line)
}

// revision changes with each write to the database.
func (s *side) revision(t *testing.T) any {
	t.Helper()
	revision, err := s.mlflow.DatabaseRevision(t.Context())
	require.NoError(t, err)
	return revision
}

const artifacts = "/api/2.0/mlflow-artifacts/artifacts"

// newRunWithFile returns a run's ID and URI, and the address of its folder, which holds model/weights.
func newRunWithFile(c rig.Caller, experiment string) (id, uri, folder string) {
	c.T.Helper()
	id = c.NewRun(experiment)
	uri = c.Field("GET runs/get?run_id="+id, "run", "info", "artifact_uri")
	folder = artifacts + strings.TrimPrefix(uri, "mlflow-artifacts:")
	c.Must("PUT %s/model/weights secret", folder)
	return id, uri, folder
}
