package routes

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// The tag "slow" adds workspaces and MLflow 2, and sends every mutation.
var (
	differentialSetups = []setup{{"tags", rig.MLflow3, false, rig.SQLite}}
	oneMutationIn      = uint32(16)
)

// TestSameAsBare sends each sample, valid and malformed, through the gate and to MLflow directly.
// The two sides have things of their own on one server.
func TestSameAsBare(t *testing.T) {
	for _, setup := range differentialSetups {
		t.Run(setup.name, func(t *testing.T) {
			t.Parallel()
			s := startSite(t, setup)
			bare := newTeam(s, "bare", "")
			if bare.direct = true; s.workspaces {
				require.Equal(t, http.StatusCreated, s.mlflow.Caller(t).Do(`POST /api/3.0/mlflow/workspaces {"name":"bare"}`).Status)
			}
			counts := map[string]int{}
			for _, row := range table.Rows() {
				if row.Class == table.Isolated && row.Closed(s.workspaces) == nil && s.has(row.Name()) {
					t.Run(strings.ReplaceAll(row.Name(), "/", "."), func(t *testing.T) { s.compareRow(t, bare, row, counts) })
				}
			}
			t.Logf("requests by outcome: %v", counts)
		})
	}
}

func (s *site) compareRow(t *testing.T, bare *team, row *table.Row, counts map[string]int) {
	tried := map[string]bool{}
	for _, sample := range slices.DeleteFunc(samplesOf(row), func(sample sample) bool { return !s.suits(sample) }) {
		sides := []*side{{team: bare, row: row, sample: sample}, {team: s.ours, row: row, sample: sample}}
		for _, m := range mutationsOf(row, sample.fields) {
			isChosen := crc32.ChecksumIEEE([]byte(s.name+row.Name()+m.String()))%oneMutationIn == 0
			if m.place != nil && (tried[m.String()] || !isChosen) {
				continue
			}
			want, changed := sides[0].send(t, m)
			if tried[m.String()] = changed; !changed {
				continue
			}
			got, _ := sides[1].send(t, m)
			c := comparison{row, sample.fields, m, want, got}
			i := slices.IndexFunc(knownDifferences, func(d knownDifference) bool { return d.covers(c) })
			switch {
			case want == got:
				counts["same"]++
			case i >= 0:
				counts[knownDifferences[i].title]++
			default:
				t.Errorf("%s %v\n bare: %v\ngated: %v", row.Name(), m, want, got)
			}
		}
	}
}

// A side sends one team's mutations of one sample.
type side struct {
	team   *team
	row    *table.Row
	sample sample
	// fields is the sample with the team's things in it, until a request may have used one up.
	fields string
}

func (s *side) send(t *testing.T, m mutation) (_ outcome, changed bool) {
	t.Helper()
	if s.fields == "" {
		s.fields = s.team.fill(t, s.sample.fields)
	}
	fields, changed := m.apply(s.fields)
	if !changed {
		return outcome{}, false
	}
	got := s.team.site.send(t, s.team.request(t, s.row.Name(), fields))
	if s.row.Writes() && got.status/100 != 4 {
		s.fields = ""
	}
	return outcomeOf(got, s.team.namespace), true
}

// An outcome is a response without what a success holds, and without IDs.
type outcome struct {
	status        int
	code, message string
	// class has the error's other fields.
	class string
}

func (o outcome) String() string {
	return fmt.Sprintf("%d %s [%s] %.400q", o.status, o.code, o.class, o.message)
}

func outcomeOf(r response, namespace string) outcome {
	field := func(name string) string { return strings.Join(r.at(name), "; ") }
	o := outcome{status: r.status, message: field("errors")}
	if r.status/100 != 2 {
		o.code, o.message = field("error_code"), cmp.Or(field("message"), field("detail"), r.body)
		o.class = strings.TrimSpace(field("sqlstate") + " " + field("error_class"))
	}
	// A workspace has its name in paths, but a stored name's prefix must not show.
	o.message = strings.NewReplacer(namespace+".", namespace+".", namespace, "NAMESPACE").Replace(o.message)
	o.message = particulars.ReplaceAllString(o.message, "#")
	return o
}

type comparison struct {
	row         *table.Row
	fields      string
	mutation    mutation
	bare, gated outcome
}

func TestEveryKnownDifferenceIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../docs/isolation.md")
	require.NoError(t, err)
	for _, d := range knownDifferences {
		assert.Contains(t, string(page), "\n| "+d.title+" | ")
	}
}
