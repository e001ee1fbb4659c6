package routes

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func traceFilesStayPut(t *testing.T, s *site) {
	theirs := s.theirs.must(t, "GET 2.0/mlflow/traces/{request_id}/info", `{"{request_id}":"<trace>"}`).body
	folder := s.theirs.fill(t, "<experiment>/traces/<trace>/artifacts")
	require.Contains(t, theirs, folder)
	trace := s.ours.make(t, "trace")
	s.ours.must(t, "PATCH 2.0/mlflow/traces/{request_id}", `{"{request_id}":"`+trace+`","timestamp_ms":1767225602000,"status":"OK",
		"tags":[{"key":"mlflow.artifactLocation","value":"mlflow-artifacts:/`+folder+`"}]}`)
	assert.Contains(t, s.ours.must(t, "GET 2.0/mlflow/get-trace-artifact", `{"request_id":"`+trace+`"}`).body, s.ours.mark())
}

func spansLandInTheirNamespace(t *testing.T, s *site) {
	id := randomHex(32)
	s.ours.must(t, "POST /v1/traces", `{"header:X-Mlflow-Experiment-Id":"0",`+spansOf(id)+`}`)
	const search = `{"locations":[{"mlflow_experiment":{"experiment_id":"0"}}]}`
	assert.Contains(t, s.ours.must(t, "POST 3.0/mlflow/traces/search", search).body, id)
	assert.NotContains(t, s.theirs.must(t, "POST 3.0/mlflow/traces/search", search).body, id)
}

// startTraceWith starts a trace that has one assessment, in whose fields $ is the trace.
// The gate may refuse that.
func (s *site) startTraceWith(t *testing.T, assessment string) response {
	t.Helper()
	id := "tr-" + randomHex(32)
	return s.send(t, s.ours.request(t, startTrace, s.ours.fill(t,
		`{"trace":{"trace_info":{"trace_id":"`+id+`",`+inOurs+`,"assessments":[{`+strings.ReplaceAll(assessment, "$", id)+`,`+feedback+`}]}}}`)))
}

func (m *team) assessment(t *testing.T, id string) string {
	t.Helper()
	return m.must(t, "GET"+theAssessment, `{"{trace_id}":"<trace>","{assessment_id}":"`+id+`"}`).body
}

func assessmentsCannotBeTaken(t *testing.T, s *site) {
	theirs := s.theirs.make(t, "assessment")
	before := s.theirs.assessment(t, theirs)
	s.startTraceWith(t, `"trace_id":"$","assessment_id":"`+theirs+`"`)
	assert.Equal(t, before, s.theirs.assessment(t, theirs))
}

// Deleting an assessment makes the one that it overrides valid again, in whichever trace.
func assessmentsCannotBeRevived(t *testing.T, s *site) {
	theirs := s.theirs.make(t, "assessment")
	s.theirs.must(t, addAssessment, `{"{trace_id}":"<trace>","assessment":{"overrides":"`+theirs+`",`+feedback+`}}`)
	before := s.theirs.assessment(t, theirs)
	started := s.startTraceWith(t, `"trace_id":"$","overrides":"`+theirs+`"`)
	for _, ours := range started.at(assessmentIDs) {
		s.ours.must(t, "DELETE"+theAssessment, `{"{trace_id}":"`+started.at("trace.trace_info.trace_id")[0]+`","{assessment_id}":"`+ours+`"}`)
	}
	assert.Equal(t, before, s.theirs.assessment(t, theirs))
}

// In a workspace the gate cannot tell another's trace from one that is new, so it passes this on.
func assessmentsStayOnTheirTrace(t *testing.T, s *site) {
	theirs := func() []string {
		return s.theirs.must(t, "GET 3.0/mlflow/traces/{trace_id}", `{"{trace_id}":"<trace>"}`).at(assessmentIDs)
	}
	before := theirs()
	s.startTraceWith(t, s.theirs.fill(t, `"trace_id":"<trace>"`))
	assert.ElementsMatch(t, before, theirs())
}

const assessmentIDs = "trace.trace_info.assessments.assessment_id"

func issuesNeedAnExperiment(t *testing.T, s *site) {
	for _, fields := range []string{`{}`, `{"experiment_id":""}`, `{"experiment_id":null}`} {
		s.refused(t, "POST 3.0/mlflow/issues/search", fields)
	}
	r := s.ours.request(t, "POST 3.0/mlflow/issues/search", s.ours.fill(t, `{"order_by":[5],"experiment_id":"<experiment>"}`))
	assert.Empty(t, s.theirs.revealedBy(r, s.unchangedBy(t, r)))
}
