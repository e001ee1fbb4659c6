package collation_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/collation"
)

// omittedCollations matches the stricter variants of other collations. The build tag "slow" checks them too.
var omittedCollations = `_as_|_cs$|nopad`

// testAllCollations checks that mlgate expects each equality with ASCII that MariaDB has.
func testAllCollations(t *testing.T, s site) {
	var equalities []struct{ Text, ASCII, Collation string }
	printed := rig.RunPython(t, s.mlflow.Python, nil, "testdata/equalities.py", s.mlflow.StoreURI, omittedCollations)
	require.NoError(t, json.Unmarshal(printed, &equalities))

	var sharpS []string
	for _, e := range equalities {
		// Alone, the text has no ASCII letters around it that could count as evidence.
		assert.True(t, collation.MustKey(e.ASCII).MayEqual(e.Text), "%s takes %+q for %q", e.Collation, e.Text, e.ASCII)
		if e.Text == "ß" {
			sharpS = append(sharpS, e.ASCII)
		}
	}
	assert.Subset(t, sharpS, []string{"s", "ss"}, "the script misses equalities")
}
