//go:build slow

package signin_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestOlderRealWidgetsSignInWithNoPolicyViolation(t *testing.T) { testWidgets(t, rig.Widgets1) }
