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
	Result     any
}

// testSameAsBare runs one script as each team in turn. The second finds the server full of
// the first one's data, under the very names that it is about to use.
func (s *server) testSameAsBare(t *testing.T) {
	want := bareSteps(t, s.config)
	require.NotEmpty(t, want)
	differences := statedDifferences(s.config)
	for i, step := range want {
		// Otherwise a broken script would fail alike on both sides, and pass.
		require.False(t, step.Unexpected, "on a bare MLflow, %s: %v", step.Step, step.Result)
		if stated, ok := differences[step.Step]; ok {
			require.Contains(t, step.Result, "error", "%s may differ only in how it is refused", step.Step)
			want[i].Result = stated
		}
	}

	for _, namespace := range []string{rig.TeamB, rig.TeamA} {
		// An SDK older than workspaces names no namespace, and the editor's team implies it.
		got := runSteps(t, s.mlflow.Python, s.gate.SDKEnv(editors[namespace], namespace))
		assertSameSteps(t, namespace, want, got)
	}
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

func runSteps(t *testing.T, python rig.Python, env []string) (steps []step) {
	t.Helper()
	output := rig.RunPython(t, python, append(env, noRetries, fixedSetOrder), "testdata/compare")
	require.NoError(t, json.Unmarshal(output, &steps))
	return steps
}

// bareSteps returns what the script sees on a server of its own, with no gate. If that has
// workspaces, it uses the default one.
func bareSteps(t *testing.T, config rig.MLflowConfig) []step {
	t.Helper()
	mlflow := rig.StartMLflow(t, config)
	steps := runSteps(t, mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + mlflow.URL})
	require.NoError(t, mlflow.Close())
	return steps
}
