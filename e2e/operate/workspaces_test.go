//go:build slow

package operate_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// Since MLflow is slow to start, this one also has the faults that need a server of their own.
func TestAnMLflowWithWorkspaces(t *testing.T) {
	mlflow := rig.StartMLflow(t, rig.MLflowConfig{Workspaces: true, Flags: []string{
		"--no-serve-artifacts", "--default-artifact-root", t.TempDir(), "--allowed-hosts", "mlflow.internal",
	}})
	s := newSite(t, mlflow.URL)
	assertFinding(t, s.run(1, "doctor --isolation workspaces"), "FAIL", "Invalid Host header", "--upstream-host")

	s = s.with(t, "MLGATE_UPSTREAM_HOST=mlflow.internal")
	owner := s.as(rig.BEditor, s.serve("--isolation workspaces --default-workspace team-b").url)
	owner.NewExperiment("churn")
	report := s.run(1, "doctor")
	assertFinding(t, report, "FAIL", "runs with --enable-workspaces", "--isolation workspaces")
	assertFinding(t, report, "warn", "does not serve artifacts", "--serve-artifacts")
	assertFinding(t, report, "warn", "from the store themselves", "--default-artifact-root")
	assertFinding(t, report, "warn", `holds experiment "churn"`, "mlflow db move-resources")
	assert.Contains(t, s.run(0, "doctor --isolation workspaces --default-workspace team-b"), "every object belongs to a namespace")
	assert.Contains(t, s.run(2, "adopt * -n team-a --yes"), "mlflow db move-resources")

	const churn = "GET experiments/get-by-name?experiment_name=churn"
	team := s.as(rig.AEditor, s.serve("--isolation workspaces").url)
	assert.Equal(t, http.StatusNotFound, team.Do(churn).Status)
	words := strings.Fields(strings.NewReplacer("sqlite:///mlflow.db", mlflow.StoreURI, "\\\n", "").Replace(fencedBlocks(t, "With workspaces", "sh")[0]))
	out, err := mlflow.Python.Command(words[0], words[1:]...).CombinedOutput()
	require.NoError(t, err, string(out))
	team.Must(churn)
	assert.Equal(t, http.StatusNotFound, owner.Do(churn).Status)
}
