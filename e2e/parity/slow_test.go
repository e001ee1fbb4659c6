//go:build slow

package parity_test

import "github.com/mlgate/mlgate/e2e/rig"

func init() {
	configs[rig.MLflow2] = []rig.MLflowConfig{{Version: rig.MLflow2}}
}
