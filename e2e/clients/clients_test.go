//go:build slow

package clients_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/e2e/rig/system"
)

func TestAnOTLPExporterReachesANamespace(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *site) {
		a, b := s.in(rig.TeamA).NewExperiment(s.name), s.in(rig.TeamB).NewExperiment(s.name)
		export := func(span, experimentID, further string) string {
			script := s.example("OpenTelemetry", "sh") + further + "\n" + `python "$TESTDATA/export_span.py" "$SPAN"`
			return strings.TrimSpace(s.shell(s.mlflow.Python, script, "SPAN="+span, "EXPERIMENT_ID="+experimentID))
		}

		assert.Equal(t, "SUCCESS", export("for a", a, ""))
		assert.Equal(t, "FAILURE", export("for b, sent to a", b, ""))
		// To this variable the exporter adds /v1/traces itself.
		assert.Equal(t, "SUCCESS", export("for b", b, "unset OTEL_EXPORTER_OTLP_TRACES_ENDPOINT\n"+
			"export OTEL_EXPORTER_OTLP_COMPRESSION=gzip OTEL_EXPORTER_OTLP_ENDPOINT="+s.gate.URL+"/ns/team-b"))

		assert.Equal(t, []string{"for a"}, s.stored(rig.TeamA).spans(a))
		assert.Equal(t, []string{"for b"}, s.stored(rig.TeamB).spans(b))
	})
}

func TestTheCurlExample(t *testing.T) {
	_, err := system.Curl.Path(t.Context())
	require.NoError(t, err)
	inBothModes(t, func(t *testing.T, s *site) {
		response := rig.Response{Body: s.shell(s.mlflow.Python, s.example("curl", "sh"))}

		assert.Equal(t, s.stored(rig.TeamA).experiment().ID, response.Text("experiment_id"))
		s.stored(rig.TeamB).requireNoExperiment()
	})
}

func TestThePythonSDKNeedsNoPlugin(t *testing.T) {
	for _, version := range []rig.MLflowVersion{rig.MLflow2, rig.MLflow3} {
		t.Run(string(version), func(t *testing.T) {
			python, err := rig.MLflowPython(t.Context(), version)
			require.NoError(t, err)
			inBothModes(t, func(t *testing.T, s *site) {
				out := s.shell(python, `python "$TESTDATA/train.py" "$NAME"`)

				assert.Contains(t, out, "downloaded: weights\n")
				stored := s.stored(rig.TeamA)
				logged := stored.runs(1)[0]
				assert.Equal(t, "FINISHED", logged.Info.Status)
				assert.Equal(t, "weights", stored.file(logged, "model/weights.txt"))
				assert.Equal(t, []string{"predict"}, stored.spans(stored.experiment().ID))
				const getVersion = "GET model-versions/get?name=%s&version=1"
				assert.Equal(t, logged.Info.ID, stored.Must(getVersion, stored.storedName()).Text("model_version", "run_id"))
				stored.requirePrivate(getVersion, s.name)
				s.stored(rig.TeamB).requireNoExperiment()
			})
		})
	}
}
