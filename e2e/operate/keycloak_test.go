//go:build slow

package operate_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestWithKeycloak(t *testing.T) { testOIDC(t, rig.StartKeycloak(t).NewRealm) }
