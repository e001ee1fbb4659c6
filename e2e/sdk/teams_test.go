package sdk_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

func (s *server) testTwoTeams(t *testing.T) {
	for namespace, editor := range editors {
		s.python(t, s.gate.SDKEnv(editor, namespace), "train.py", namespace)
	}
	// The viewer may read both, so nothing but the namespace decides what it gets.
	for namespace := range editors {
		want := fmt.Sprintf(`{
			"prediction": ["%s"], "versions": 1, "runs": ["%[1]s"],
			"notes": "notes of %[1]s", "prompt": "Welcome to %[1]s, you"
		}`, namespace)
		assert.JSONEq(t, want, s.python(t, s.gate.SDKEnv(rig.Viewer, namespace), "serve.py"))
	}
}

func (s *server) testOpenTelemetry(t *testing.T) {
	ours := s.reader(t, rig.TeamA).createExperiment("otel")
	theirs := s.reader(t, rig.TeamB).createExperiment("otel")
	export := func(account string, experimentIDs ...string) []string {
		args := append([]string{s.gate.URL, s.gate.Token(account), rig.TeamA, "by " + account}, experimentIDs...)
		return strings.Fields(s.python(t, []string{"OTEL_EXPORTER_OTLP_COMPRESSION=gzip"}, "export_spans.py", args...))
	}

	assert.Equal(t, []string{"SUCCESS", "SUCCESS", "FAILURE"}, export(rig.APipeline, ours, "0", theirs))
	assert.Equal(t, []string{"FAILURE"}, export(rig.Viewer, ours))

	stored := s.spanNames(t, "team-a/"+ours, "team-a/0", "team-b/"+theirs, "team-b/0")
	assert.JSONEq(t, `[["by a-pipeline"], ["by a-pipeline"], [], []]`, stored)
}

func (s *server) testBackgroundTraces(t *testing.T) {
	env := []string{
		"MLFLOW_TRACKING_URI=" + s.gate.URL,
		"MLFLOW_TRACKING_TOKEN=" + s.gate.Token(bothEditor),
		"MLFLOW_ENABLE_ASYNC_TRACE_LOGGING=true",
	}
	s.python(t, env, "trace_in_background.py", "background", rig.TeamA, rig.TeamB)

	stored := s.spanNames(t,
		"team-a/"+s.reader(t, rig.TeamA).experimentID("background"),
		"team-b/"+s.reader(t, rig.TeamB).experimentID("background"))
	assert.JSONEq(t, `[["made in team-a", "step"], ["made in team-b", "step"]]`, stored)
}

func (s *server) spanNames(t *testing.T, places ...string) string {
	t.Helper()
	return s.python(t, s.gate.SDKEnv(rig.Viewer, rig.TeamA), "span_names.py", places...)
}
