//go:build slow

package routes

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	differentialSetups, oneMutationIn = append(differentialSetups, setup{"MLflow 2", rig.MLflow2, false, rig.SQLite}), 1
}
