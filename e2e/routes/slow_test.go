//go:build slow

package routes

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	versions = append(versions, rig.MLflow3BeforeWorkspaces)
	versions = append(versions, rig.MLflowsBetween()...)
	clear(rowsOfOthers)
	harmless = append(harmless, harmlessBetween...)
	setups = append(setups, setup{"MLflow 2", rig.MLflow2, false, rig.SQLite}, setup{"before workspaces", rig.MLflow3BeforeWorkspaces, false, rig.SQLite})
	for _, c := range rig.DatabaseMatrix() {
		setups = append(setups, setup{c.String(), c.Version, c.Workspaces, c.Database})
	}
}

// harmlessBetween has the fields that only [rig.MLflowsBetween] have.
var harmlessBetween = []*excuse{
	in(`^DELETE 2.0/mlflow/traces/.*/tags$`, "trace_id", "In 3.4 and 3.6. The handler takes the trace's ID from the path alone."),
	in(`^DELETE 3.0/mlflow/traces/.*/tags$`, "request_id", "In 3.4 and 3.6, which use the handler of version 2. It reads only the key."),
}
