package collation_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func testModelNames(t *testing.T, s site) {
	run := s.teamA.newRun(s.teamA.newExperiment("names"))
	s.teamA.must(`POST registered-models/create {"name":"churn"}`)
	for _, spelling := range []string{"CHURN", "churn ", "chürn"} {
		assert.Equal(t, "churn", s.teamA.field(newVersion(spelling, run), "model_version", "name"))
		s.teamA.must(`POST registered-models/set-tag {"name":"` + spelling + `","key":"k","value":"v"}`)
		s.teamA.must(`POST registered-models/alias {"name":"` + spelling + `","alias":"best","version":"1"}`)

		status, _ := s.teamB.do("GET registered-models/get?name=" + url.QueryEscape(spelling))
		assert.Equal(t, http.StatusNotFound, status)
	}
	assert.Contains(t, s.direct.must("GET registered-models/search"), `"best"`)

	s.teamA.must(`POST registered-models/rename {"name":"churn","new_name":"Churn"}`)
	assert.Contains(t, s.direct.must("GET registered-models/search"), `"best"`)
	assert.Equal(t, 3, strings.Count(s.teamA.must("GET model-versions/search"), `"Churn"`))

	// A version that was stored under another spelling stays in reach, and a rename fixes it.
	s.teamA.must(`POST registered-models/create {"name":"mixed"}`)
	s.direct.must(strings.Replace(newVersion(s.storedName("MIXED"), run), "{", `{"tags":[{"key":"mlflow.namespace","value":"team-a"}],`, 1))
	for i := range 5 { // With this many, mlgate searches for the models, which MLflow now fails to do.
		s.teamA.must(fmt.Sprintf(`POST registered-models/create {"name":"more%d"}`, i))
		s.teamA.must(newVersion(fmt.Sprint("more", i), run))
	}
	assert.Contains(t, s.teamA.must("GET model-versions/search"), `"MIXED"`)
	s.teamA.must(`POST registered-models/rename {"name":"mixed","new_name":"mixed"}`)
	assert.NotContains(t, s.direct.must("GET registered-models/search"), "MIXED")
	s.teamA.must(`DELETE model-versions/delete {"name":"MIXED","version":"1"}`)
}

func newTrace(experiment, id, assessments string) string {
	return fmt.Sprintf(`POST 3.0/traces {"trace":{"trace_info":{"trace_id":%q,"request_time":"2026-01-01T00:00:00Z","state":"OK",`+
		`"trace_location":{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":%q}},"assessments":[%s]}}}`, id, experiment, assessments)
}

func testTraceIDs(t *testing.T, s site) {
	s.teamA.must(newTrace(s.teamA.newExperiment("traces"), "tr-first", ""))
	before := s.direct.must("GET 3.0/traces/tr-first")
	experiment := s.teamB.newExperiment("traces")
	for _, id := range []string{"TR-FIRST", "tr-first ", "tr-firßt"} {
		status, body := s.teamB.do(newTrace(experiment, id, ""))
		assert.Contains(t, []int{http.StatusBadRequest, http.StatusNotFound}, status, "%s: %s", id, body)
		status, _ = s.teamB.do(`PATCH 3.0/traces/` + url.PathEscape(id) + `/tags {"key":"k","value":"v"}`)
		assert.Equal(t, http.StatusNotFound, status, id)
	}
	assert.Equal(t, before, s.direct.must("GET 3.0/traces/tr-first"))
}

func issueReference(issue string) string {
	return fmt.Sprintf(`{"assessment_name":%q,"issue":{"issue_name":"n"},"source":{"source_type":"HUMAN","source_id":"u"},`+
		`"create_time":"2026-01-01T00:00:00Z","last_update_time":"2026-01-01T00:00:00Z"}`, issue)
}

func testIssueReferences(t *testing.T, s site) {
	newIssue := func(c client, name string) (experiment string) {
		experiment = c.newExperiment("issues")
		c.must(`POST 3.0/issues {"experiment_id":"` + experiment + `","issue_id":"iss-` + name + `","name":"n","description":"d"}`)
		c.must(newTrace(experiment, "tr-"+name, ""))
		return experiment
	}
	const assess = `POST 3.0/traces/tr-%s/assessments {"assessment":%s}`
	ofA, ofB := newIssue(s.teamA, "a"), newIssue(s.teamB, "b")
	s.teamA.must(fmt.Sprintf(assess, "a", issueReference("iss-a")))
	ownReference := s.teamB.field(fmt.Sprintf(assess, "b", issueReference("iss-b")), "assessment", "assessment_id")

	for i, name := range []string{"iss-a", "ISS-A", "iss-a ", "ißs-a", "iß-a", "iss-á"} {
		for _, request := range []string{
			fmt.Sprintf(assess, "b", issueReference(name)),
			newTrace(ofB, fmt.Sprint("tr-new", i), issueReference(name)),
		} {
			status, _ := s.teamB.do(request)
			assert.Equal(t, http.StatusNotFound, status, request)
		}
		// mlgate cannot see an assessment's type here, and relies on MLflow to rename no issue reference.
		status, _ := s.teamB.do(`PATCH 3.0/traces/tr-b/assessments/` + ownReference +
			` {"assessment":{"assessment_name":"` + name + `"},"update_mask":"assessmentName"}`)
		assert.NotEqual(t, http.StatusOK, status, name)
	}
	assert.Regexp(t, `"trace_count": *"?1\b`, s.teamA.must(`POST 3.0/issues/search {"experiment_id":"`+ofA+`","include_trace_count":true}`))
}
