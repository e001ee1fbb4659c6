//go:build slow

package sdk_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestMLflow3BeforeWorkspaces(t *testing.T) {
	t.Parallel()
	s := startServer(t, rig.MLflowConfig{Version: rig.MLflow3BeforeWorkspaces})
	t.Run("behaves as a private server", s.testSameAsBare)
	t.Run("the client package picks the namespace", s.testClientNamespace)
}

func TestOnVersionsBetween(t *testing.T) {
	t.Parallel()
	for _, config := range rig.VersionMatrix() {
		t.Run(config.String(), func(t *testing.T) {
			t.Parallel()
			startServer(t, config).testSameAsBare(t)
		})
	}
}

// Teams upgrade at their own pace. The latest SDK cannot record traces even on a bare 3.1.
func TestOtherSDKsOnOneServer(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		server         rig.MLflowConfig
		sdkOfB, sdkOfA rig.MLflowVersion
	}{
		{rig.MLflowConfig{Version: "3.6.0"}, rig.MLflow3, rig.MLflow2},
		{rig.MLflowConfig{Workspaces: true}, rig.MLflow2, "3.6.0"},
	} {
		t.Run(tc.server.String(), func(t *testing.T) {
			t.Parallel()
			startServer(t, tc.server).compare(t, tc.sdkOfB, tc.sdkOfA)
		})
	}
}

func TestOnDatabaseServers(t *testing.T) {
	t.Parallel()
	for _, config := range rig.DatabaseMatrix() {
		t.Run(config.String(), func(t *testing.T) {
			t.Parallel()
			startServer(t, config).testSameAsBare(t)
		})
	}
}
