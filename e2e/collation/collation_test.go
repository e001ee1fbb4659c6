// Package collation_test runs mlgate in front of MLflow on MariaDB, which takes many different
// keys, names and IDs for the same.
package collation_test

import (
	"fmt"
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

// The build tag "slow" adds more.
var servers = []rig.MLflowConfig{{Version: rig.MLflow3, Database: rig.MariaDB}}

func TestMariaDB(t *testing.T) {
	for i, cfg := range servers {
		t.Run(fmt.Sprintf("%s,%s,workspaces=%t", cfg.Version, cfg.Database, cfg.Workspaces), func(t *testing.T) {
			mlflow := rig.StartMLflow(t, cfg)
			gate := rig.StartGate(t, mlflow, rig.GateConfig{})
			run := func(name string, test func(*testing.T, site)) {
				t.Run(name, func(t *testing.T) { test(t, newSite(t, mlflow, gate)) })
			}
			run("lookalikes of reserved tags", testLookalikes)
			run("keys in other scripts", testOtherScripts)
			run("stored lookalikes", testStoredLookalikes)
			run("model names", testModelNames)
			if cfg.Version == rig.MLflow3 {
				run("trace IDs", testTraceIDs)
				run("issue references", testIssueReferences)
			}
			if i == 0 && rig.Slow { // Every server has all collations.
				run("all collations", testAllCollations)
			}
		})
	}
}

// A site has a caller for each team, and one that bypasses mlgate to reach team-a's data.
type site struct {
	mlflow               *rig.MLflow
	teamA, teamB, direct rig.Caller
}

func newSite(t *testing.T, mlflow *rig.MLflow, gate *rig.Gate) site {
	return site{
		mlflow: mlflow,
		teamA:  gate.WorkspaceCaller(t, rig.AEditor, rig.TeamA),
		teamB:  gate.WorkspaceCaller(t, rig.BEditor, rig.TeamB),
		direct: mlflow.WorkspaceCaller(t, rig.TeamA),
	}
}

// storedName returns MLflow's name for a model of team-a.
func (s site) storedName(name string) string {
	if s.mlflow.Workspaces {
		return name
	}
	return rig.TeamA + "." + name
}

// newVersion returns a request that registers the files of a run.
func newVersion(model, run string) string {
	return fmt.Sprintf(`POST model-versions/create {"name":%q,"source":"runs:/%s/model","run_id":%q}`, model, run, run)
}
