package faults_test

import (
	"crypto/rand"
	"flag"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// The same requests are drawn each time, unless -rapid.seed and -rapid.checks say otherwise.
// MLflow's state moves on with each, so a failure is reported as it was found, not shrunk.
func init() {
	for name, value := range map[string]string{"seed": "1", "checks": "500", "shrinktime": "0s", "nofailfile": "true"} {
		if err := flag.Set("rapid."+name, value); err != nil {
			panic(err)
		}
	}
}

var (
	// Jobs and the families that only workspaces have make MLflow call other hosts.
	startsWork = regexp.MustCompile(`invoke|jobs|promptlab`)
	removes    = regexp.MustCompile(`^DELETE|/delete|/rename|experiments/update`)
)

func generatedRows() []*table.Row {
	var rows []*table.Row
	for _, row := range table.Rows() {
		if row.Class != table.Isolated || row.WorkspacesOnly || startsWork.MatchString(row.Path) {
			continue
		}
		weight := 1
		if row.Body == table.GraphQL || slices.ContainsFunc(row.Refs, func(r table.Ref) bool { return r.Kind == table.Filter }) {
			weight = 4
		}
		rows = append(rows, slices.Repeat([]*table.Row{row}, weight)...)
	}
	return rows
}

func TestWhateverPassesTouchesOnlyTheCallersNamespace(t *testing.T) {
	t.Run("tags", func(t *testing.T) { checkConfinement(t, tagsMLflow.Get(t)) })
	if rig.Slow {
		t.Run("workspaces", func(t *testing.T) { checkConfinement(t, rig.StartMLflow(t, rig.MLflowConfig{Workspaces: true})) })
	}
}

func checkConfinement(t *testing.T, mlflow *rig.MLflow) {
	gate, stored := rig.StartGate(t, mlflow, rig.GateConfig{}), mlflow.OpenStore(t)
	teamA, teamB := bearer(gate.URL, rig.TeamA, gate.Token(rig.AEditor)), bearer(gate.URL, rig.TeamB, gate.Token(rig.BEditor))

	// What was made behind the gate's back is nobody's, and so is MLflow's own experiment 0.
	marker, theirs := "secret"+rand.Text(), []string{"0"}
	foreign, untagged := furnish(t, teamB, marker), furnish(t, caller{url: mlflow.URL}, marker)
	for kind := range foreign {
		theirs = append(theirs, foreign[kind], untagged[kind])
	}
	theirs = append(theirs, rig.TeamB+"."+foreign[table.Model])
	before := stored.Read(t, theirs...)

	own, rows := furnish(t, teamA, "own"), generatedRows()
	statuses, served := map[int]int{}, map[*table.Row]bool{}
	try := func(t *rapid.T) (breach string) {
		g := generator{t, own, []belongings{foreign, untagged}}
		row := rows[g.evenly(len(rows), "row")]
		r := g.request(row)
		got := teamA.send(t.Context(), r)
		require.NoError(t, got.err, r)

		after := stored.Read(t, theirs...)
		if strings.Contains(got.body, marker) || !slices.Equal(before, after) {
			return fmt.Sprintf("request: %v\nreply: %v\ngone: %q\nnew: %q", r, got, without(before, after), without(after, before))
		}
		require.NotContains(t, got.body, "mlgate withheld it", "only the check of the response stopped %v", r)
		if statuses[got.status]++; got.status == http.StatusOK {
			served[row] = true
			if removes.MatchString(row.Name()) {
				own = furnish(t, teamA, "own")
			}
		}
		return ""
	}
	var breach string
	rapid.Check(t, func(t *rapid.T) {
		if breach == "" { // A breach cannot be undone, so rapid's second try only repeats it.
			breach = try(t)
		}
		if breach != "" {
			t.Fatal(breach)
		}
	})
	distinct := len(slices.Compact(rows))
	t.Logf("%d of %d routes answered 200 at least once; responses by status: %v", len(served), distinct, statuses)
	assert.Greater(t, len(served), distinct/3, "too few requests reach MLflow for the property to mean much")

	// Both checks can fail: what the owner does shows in them.
	assert.Contains(t, teamB.must(t, get(api2+"runs/get?run_id="+foreign[table.Run])).body, marker)
	teamB.must(t, logMetric(foreign[table.Run], "k", 0))
	assert.NotEqual(t, before, stored.Read(t, theirs...))
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}
