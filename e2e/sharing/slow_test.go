//go:build slow

package sharing_test

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	servers = append(servers, rig.MLflowConfig{Workspaces: true}, rig.MLflowConfig{Version: rig.MLflow2},
		rig.MLflowConfig{Database: rig.MariaDB, S3: true}, rig.MLflowConfig{Database: rig.PostgreSQL, S3: true, Workspaces: true})
}
