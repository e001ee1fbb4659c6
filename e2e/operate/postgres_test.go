//go:build slow

package operate_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestAdoptOnPostgres(t *testing.T) {
	testAdopt(t, rig.StartMLflow(t, rig.MLflowConfig{Database: rig.PostgreSQL}))
}
