//go:build slow

package jobs

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestSDKConfigurationIsAllowedBeforeWorkspaces(t *testing.T) {
	testSDK(t, rig.MLflow3BeforeWorkspaces, "builtins", "judges", "aligned_judges")
}
