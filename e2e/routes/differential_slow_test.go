//go:build slow

package routes

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	differentialSetups = append(differentialSetups, setup{"workspaces", rig.MLflow3, true, rig.SQLite}, setup{"MLflow 2", rig.MLflow2, false, rig.SQLite})
	oneMutationIn = 1
}
