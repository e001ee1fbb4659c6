package sdk_test

import (
	"encoding/json"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A step is one SDK call of testdata/compare, and its result or error.
type step struct {
	Step string
	// Unexpected marks a call that failed though it should not have, or the reverse.
	Unexpected bool
	// Skipped says which version it takes, if the script has left this part out.
	Skipped string
	Result  any
}

func (s *server) testSameAsBare(t *testing.T) { s.compare(t, s.mlflow.Version, s.mlflow.Version) }

// compare runs one script as each team in turn, each with its own SDK. The second finds the
// server full of the first one's data, under the very names that it is about to use.
func (s *server) compare(t *testing.T, sdkOfB, sdkOfA rig.MLflowVersion) {
	t.Helper()
	want := s.wantedSteps(t, sdkOfB)
	// An SDK older than workspaces names no namespace, and the editor's team implies it.
	assertSameSteps(t, rig.TeamB, want, runSteps(t, sdkOfB, s.mlflow.Version, s.gate.SDKEnv(rig.BEditor, rig.TeamB)))

	if !rig.Slow { // testTwoTeams has a second team that uses the same names.
		return
	}
	if sdkOfA != sdkOfB {
		want = s.wantedSteps(t, sdkOfA)
	}
	env := s.gate.SDKEnv(rig.AEditor, rig.TeamA)
	if !sdkOfA.HasWorkspaces() { // For a member of both teams, only the address can name it.
		env = []string{"MLFLOW_TRACKING_URI=" + s.gate.URL + "/ns/" + rig.TeamA, "MLFLOW_TRACKING_TOKEN=" + s.gate.Token(bothEditor)}
	}
	assertSameSteps(t, rig.TeamA, want, runSteps(t, sdkOfA, s.mlflow.Version, env))
}

// wantedSteps returns what an SDK must see through the gate.
func (s *server) wantedSteps(t *testing.T, sdk rig.MLflowVersion) []step {
	t.Helper()
	want := bareSteps(t, s.config, sdk)
	require.NotEmpty(t, want)
	differences := statedDifferences(s.config)
	for i, step := range want {
		// Otherwise a broken script would fail alike on both sides, and pass.
		assert.False(t, step.Unexpected, "with the SDK %s on a bare MLflow, %s: %v", sdk, step.Step, step.Result)
		if step.Skipped != "" {
			t.Logf("with the SDK %s, skipped %s: %s", sdk, step.Step, step.Skipped)
			assert.False(t, sdk == rig.MLflow3 && s.mlflow.Version == rig.MLflow3, "no version runs %s", step.Step)
		}
		if stated, ok := differences[step.Step]; ok {
			assert.Contains(t, step.Result, "error", "%s may differ only in how it is refused", step.Step)
			want[i].Result = stated
		}
	}
	return want
}

func assertSameSteps(t *testing.T, namespace string, want, got []step) {
	t.Helper()
	expected := map[string]any{}
	for _, step := range want {
		_, taken := expected[step.Step]
		require.False(t, taken, "two steps are named %q", step.Step)
		expected[step.Step] = step.Result
	}
	for _, step := range got {
		if diff := cmp.Diff(expected[step.Step], step.Result); diff != "" {
			t.Errorf("in %s, %s (-bare +gated):\n%s", namespace, step.Step, diff)
		}
	}
	assert.Equal(t, len(want), len(got), "the number of steps in %s", namespace) //nolint:testifylint // Len would print them all.
}

func runSteps(t *testing.T, sdk, server rig.MLflowVersion, env []string) (steps []step) {
	t.Helper()
	python, err := rig.MLflowPython(t.Context(), sdk)
	require.NoError(t, err)
	output := rig.RunPython(t, python, append(env, noRetries, rig.FixedSetOrder, "SERVER_VERSION="+string(server)), "testdata/compare")
	require.NoError(t, json.Unmarshal(output, &steps))
	return steps
}

// bareSteps returns what the script sees on a server of its own, with no gate. If that has
// workspaces, it uses the default one.
func bareSteps(t *testing.T, config rig.MLflowConfig, sdk rig.MLflowVersion) []step {
	t.Helper()
	mlflow := rig.StartMLflow(t, config)
	steps := runSteps(t, sdk, mlflow.Version, []string{"MLFLOW_TRACKING_URI=" + mlflow.URL})
	require.NoError(t, mlflow.Close())
	return steps
}
