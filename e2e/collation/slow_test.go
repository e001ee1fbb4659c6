//go:build slow

package collation_test

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	servers = append(servers,
		rig.MLflowConfig{Version: rig.MLflow3, Database: rig.MariaDBUnicode},
		rig.MLflowConfig{Version: rig.MLflow3, Database: rig.MariaDB, Workspaces: true},
		rig.MLflowConfig{Version: rig.MLflow2, Database: rig.MariaDB},
	)
	omittedCollations = "^$"
}
