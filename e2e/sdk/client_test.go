package sdk_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// installClient builds clients/python as a wheel and installs it with the SDK's own pip. It
// returns the variable that puts it beside that SDK, whose environment other tests share.
func (s *server) installClient(t *testing.T) (variable string) {
	t.Helper()
	tools, err := rig.ToolsPython(t.Context())
	require.NoError(t, err)
	wheels, target := t.TempDir(), t.TempDir()
	rig.RunPython(t, tools, nil, "-m", "build", "--wheel", "--no-isolation", "--outdir", wheels, "../../clients/python")
	built, err := filepath.Glob(filepath.Join(wheels, "*.whl"))
	require.NoError(t, err)
	require.Len(t, built, 1)
	rig.RunPython(t, s.mlflow.Python, nil, "-m", "pip", "install", "--no-index", "--no-deps", "--target", target, built[0])
	return "PYTHONPATH=" + target
}

func (s *server) testClientNamespace(t *testing.T) {
	client := s.installClient(t)
	for namespace := range editors {
		experiment := "chosen " + namespace
		s.python(t, []string{
			client, "MLFLOW_TRACKING_URI=" + s.gate.URL, "MLFLOW_NAMESPACE=" + namespace, noRetries,
			"MLFLOW_TRACKING_AUTH=descope", "DESCOPE_SESSION_TOKEN=" + s.gate.Token(bothEditor),
		}, "log_run.py", experiment)
		assert.Equal(t, bothEditor, s.loggedOnlyIn(t, namespace, experiment).Info.User)
	}
}

func (s *server) testClientWithoutGate(t *testing.T) {
	env := []string{s.installClient(t), "MLFLOW_TRACKING_URI=" + s.mlflow.URL, noRetries}
	direct := reader{t: t, baseURL: s.mlflow.URL}

	s.python(t, env, "log_run.py", "no variables")
	assert.NotContains(t, direct.onlyRun("no variables").tags(), "descope.user_id")

	s.python(t, append(env, "DESCOPE_SESSION_TOKEN="+s.gate.Token(rig.AEditor)), "log_run.py", "a token")
	assert.Subset(t, direct.onlyRun("a token").tags(), map[string]string{
		"descope.user_id": rig.AEditor, "descope.email": "a-editor@example.com", "descope.tenants": rig.TeamA,
	})
}
