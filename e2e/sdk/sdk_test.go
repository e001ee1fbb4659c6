// Package sdk_test drives real MLflow servers through the gate with their stock Python SDKs.
//
// A server is costly, so each top-level test starts one and runs all that applies to it.
// The comparison with a bare server goes first, because it needs empty namespaces.
package sdk_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestMLflow3ByTags(t *testing.T) {
	t.Parallel()
	s := startServer(t, rig.MLflowConfig{})
	t.Run("behaves as a private server", s.testSameAsBare)
	t.Run("two teams use the same names", s.testTwoTeams)
	t.Run("OpenTelemetry spans arrive", s.testOpenTelemetry)
	t.Run("background traces land in their namespace", s.testBackgroundTraces)
	t.Run("Kubernetes auth providers", s.testKubernetesAuth)
	t.Run("the client package picks the namespace", s.testClientNamespace)
	t.Run("the client package names the user with no gate", s.testClientWithoutGate)
	t.Run("a job outlives its tokens", s.testLongJobs)
	t.Run("a run's user cannot be forged", s.testForgedUser)
}
