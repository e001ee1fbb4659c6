package jobs

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/jobconfig"
)

var parsers = map[string]func(string) (jobconfig.References, error){
	"scorer": jobconfig.Scorer, "optimizer": jobconfig.Optimizer, "schedule": jobconfig.Schedule,
}

func TestSDKConfigurationIsAllowed(t *testing.T) {
	testSDK(t, rig.MLflow3, "builtins", "judges", "aligned_judges", "ensembles", "third_party", "optimizers", "schedules")
}

// testSDK checks all that testdata/serialize.py prints, which must include the given sources.
func testSDK(t *testing.T, version rig.MLflowVersion, wantSources ...string) {
	python, err := rig.MLflowPython(t.Context(), version)
	require.NoError(t, err)
	var samples []struct{ Kind, Source, Name, Text string }
	require.NoError(t, json.Unmarshal(rig.RunPython(t, python, nil, "testdata/serialize.py"), &samples))

	var sources []string
	for _, sample := range samples {
		sources = append(sources, sample.Source)
		refs, err := parsers[sample.Kind](sample.Text)
		if strings.HasSuffix(sample.Name, " with headers") { // The one field that is refused on purpose.
			assert.ErrorContains(t, err, "extra_headers", sample.Name)
			continue
		}
		assert.NoError(t, err, "%s: %s", sample.Name, sample.Text)
		if sample.Source == "aligned_judges" {
			assert.Len(t, refs.TraceIDs, 1, sample.Name)
		}
	}
	assert.Subset(t, sources, wantSources)
}
