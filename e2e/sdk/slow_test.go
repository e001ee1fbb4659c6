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

func TestOnDatabaseServers(t *testing.T) {
	t.Parallel()
	for _, config := range rig.DatabaseMatrix() {
		t.Run(config.String(), func(t *testing.T) {
			t.Parallel()
			startServer(t, config).testSameAsBare(t)
		})
	}
}
