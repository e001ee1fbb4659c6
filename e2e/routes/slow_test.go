//go:build slow

package routes

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	versions = append(versions, rig.MLflow3BeforeWorkspaces)
	setups = append(setups, setup{"before workspaces", rig.MLflow3BeforeWorkspaces, false, rig.SQLite})
	for _, c := range rig.DatabaseMatrix() {
		setups = append(setups, setup{c.String(), c.Version, c.Workspaces, c.Database})
	}
}
