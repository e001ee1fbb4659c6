//go:build slow

package sequences

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	buildTags = " -tags slow"
	setups = nil
	for i, config := range append(rig.DatabaseMatrix(),
		// Only SQLite reuses experiment IDs.
		rig.MLflowConfig{S3: true},
		rig.MLflowConfig{Workspaces: true, S3: true},
		rig.MLflowConfig{Version: rig.MLflow2, S3: true},
	) {
		setups = append(setups, setup{config, uint64(100 + i), 2})
	}
}
