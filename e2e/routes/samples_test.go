package routes

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// A sample is a request that succeeds for the owner of what it names. See [request] for its
// fields, and [placeholder] for what stands in them. It is sent to each MLflow that can have
// all the things it names.
type sample struct {
	row, fields string
	// shows is something that the response must hold.
	shows string
	where func(*site) bool
}

// try returns a sample for a row, or for several rows whose names are joined by " | ".
func try(row, fields string) sample { return sample{row: row, fields: fields, where: everywhere} }

func (s sample) showing(text string) sample         { s.shows = text; return s }
func (s sample) only(where func(*site) bool) sample { s.where = where; return s }

func everywhere(*site) bool     { return true }
func byTags(s *site) bool       { return !s.workspaces }
func inWorkspaces(s *site) bool { return s.workspaces }
func since3(s *site) bool       { return s.version != rig.MLflow2 }
func latestByTags(s *site) bool { return latest(s) && byTags(s) }
func older(s *site) bool        { return !latest(s) }
func since3ByTags(s *site) bool { return since3(s) && byTags(s) }
func latest(s *site) bool       { return s.version == rig.MLflow3 }

var samples = slices.Concat(trackingSamples, artifactSamples, registrySamples, graphQLSamples(),
	traceSamples, evaluationSamples, gatewaySamples, catalogSamples())

func samplesOf(row *table.Row) []sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s sample) bool {
		return !slices.Contains(strings.Split(s.row, " | "), row.Name())
	})
}

func (s *site) suits(sample sample) bool {
	return sample.where(s) && s.canHaveAllIn(sample.fields+sample.shows)
}

func TestEveryRowAndRefHasASample(t *testing.T) {
	// These are a caller's own text, or are replaced by the gate and have cases of their own.
	neverRefused := []table.Kind{table.NewName, table.NewModel, table.RunUser, table.Assessment, table.StoredVersion}
	for _, row := range table.Rows() {
		if row.Class != table.Isolated {
			continue
		}
		samples := samplesOf(row)
		assert.NotEmptyf(t, samples, "%s has no sample", row.Name())
		for _, ref := range row.Refs {
			swapped := slices.ContainsFunc(samples, func(s sample) bool {
				values := strings.Join(valuesAt(s.fields, ref.Field), " ")
				return slices.ContainsFunc(placeholder.FindAllStringSubmatch(values, -1), isSwappable)
			})
			// MLflow looks the names of endpoints and scorers up in the workspace or experiment, when the job runs.
			lookedUpByJob := ref.Kind == table.LLMSetting || ref.Kind == table.ScorerName
			given := slices.ContainsFunc(samples, func(s sample) bool { return len(valuesAt(s.fields, ref.Field)) > 0 })
			if !swapped && !slices.Contains(neverRefused, ref.Kind) && (!lookedUpByJob || !given) {
				t.Errorf("no sample of %s has something to swap in %q", row.Name(), ref.Field)
			}
		}
	}
	for _, sample := range samples {
		for name := range strings.SplitSeq(sample.row, " | ") {
			row := table.Named(name)
			assert.Truef(t, row != nil && row.Class == table.Isolated, "the sample of %s has no isolated row", name)
		}
	}
}
