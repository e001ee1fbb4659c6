package collation_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

func testModelNames(t *testing.T, s site) {
	run := s.teamA.NewRun(s.teamA.NewExperiment("names"))
	s.teamA.Must(`POST registered-models/create {"name":"churn"}`)
	for _, spelling := range []string{"CHURN", "churn ", "chürn"} {
		assert.Equal(t, "churn", s.teamA.Field(newVersion(spelling, run), "model_version", "name"))
		s.teamA.Must(`POST registered-models/set-tag {"name":"` + spelling + `","key":"k","value":"v"}`)
		s.teamA.Must(`POST registered-models/alias {"name":"` + spelling + `","alias":"best","version":"1"}`)

		got := s.teamB.Do("GET registered-models/get?name=" + url.QueryEscape(spelling))
		assert.Equal(t, http.StatusNotFound, got.Status)
	}
	assert.Contains(t, s.direct.Must("GET registered-models/search").Body, `"best"`)

	s.teamA.Must(`POST registered-models/rename {"name":"churn","new_name":"Churn"}`)
	assert.Contains(t, s.direct.Must("GET registered-models/search").Body, `"best"`)
	assert.Equal(t, 3, strings.Count(s.teamA.Must("GET model-versions/search").Body, `"Churn"`))

	// A version that was stored under another spelling stays in reach, and a rename fixes it.
	s.teamA.Must(`POST registered-models/create {"name":"mixed"}`)
	s.direct.Must(strings.Replace(newVersion(s.storedName("MIXED"), run), "{", `{"tags":[{"key":"mlflow.namespace","value":"team-a"}],`, 1))
	for i := range 5 { // With this many, mlgate searches for the models, which MLflow now fails to do.
		s.teamA.Must(`POST registered-models/create {"name":"more%d"}`, i)
		s.teamA.Must(newVersion(fmt.Sprint("more", i), run))
	}
	assert.Contains(t, s.teamA.Must("GET model-versions/search").Body, `"MIXED"`)
	s.teamA.Must(`POST registered-models/rename {"name":"mixed","new_name":"mixed"}`)
	assert.NotContains(t, s.direct.Must("GET registered-models/search").Body, "MIXED")
	s.teamA.Must(`DELETE model-versions/delete {"name":"MIXED","version":"1"}`)
}

func newTrace(experiment, id, assessments string) string {
	return fmt.Sprintf(`POST /api/3.0/mlflow/traces {"trace":{"trace_info":{"trace_id":%q,"request_time":"2026-01-01T00:00:00Z","state":"OK",`+
		`"trace_location":{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":%q}},"assessments":[%s]}}}`, id, experiment, assessments)
}

func testTraceIDs(t *testing.T, s site) {
	s.teamA.Must(newTrace(s.teamA.NewExperiment("traces"), "tr-first", ""))
	before := s.direct.Must("GET /api/3.0/mlflow/traces/tr-first").Body
	experiment := s.teamB.NewExperiment("traces")
	for _, id := range []string{"TR-FIRST", "tr-first ", "tr-firßt"} {
		got := s.teamB.Do(newTrace(experiment, id, ""))
		assert.Contains(t, []int{http.StatusBadRequest, http.StatusNotFound}, got.Status, "%s: %s", id, got.Body)
		got = s.teamB.Do(`PATCH /api/3.0/mlflow/traces/` + url.PathEscape(id) + `/tags {"key":"k","value":"v"}`)
		assert.Equal(t, http.StatusNotFound, got.Status, id)
	}
	assert.Equal(t, before, s.direct.Must("GET /api/3.0/mlflow/traces/tr-first").Body)
}

func issueReference(issue string) string {
	return fmt.Sprintf(`{"assessment_name":%q,"issue":{"issue_name":"n"},"source":{"source_type":"HUMAN","source_id":"u"},`+
		`"create_time":"2026-01-01T00:00:00Z","last_update_time":"2026-01-01T00:00:00Z"}`, issue)
}

func testIssueReferences(t *testing.T, s site) {
	newIssue := func(c rig.Caller, name string) (experiment string) {
		experiment = c.NewExperiment("issues")
		c.Must(`POST /api/3.0/mlflow/issues {"experiment_id":"` + experiment + `","issue_id":"iss-` + name + `","name":"n","description":"d"}`)
		c.Must(newTrace(experiment, "tr-"+name, ""))
		return experiment
	}
	const assess = `POST /api/3.0/mlflow/traces/tr-%s/assessments {"assessment":%s}`
	ofA, ofB := newIssue(s.teamA, "a"), newIssue(s.teamB, "b")
	s.teamA.Must(assess, "a", issueReference("iss-a"))
	ownReference := s.teamB.Field(fmt.Sprintf(assess, "b", issueReference("iss-b")), "assessment", "assessment_id")

	for i, name := range []string{"iss-a", "ISS-A", "iss-a ", "ißs-a", "iß-a", "iss-á"} {
		for _, request := range []string{
			fmt.Sprintf(assess, "b", issueReference(name)),
			newTrace(ofB, fmt.Sprint("tr-new", i), issueReference(name)),
		} {
			got := s.teamB.Do(request)
			assert.Equal(t, http.StatusNotFound, got.Status, request)
		}
		// mlgate cannot see an assessment's type here, and relies on MLflow to rename no issue reference.
		got := s.teamB.Do(`PATCH /api/3.0/mlflow/traces/tr-b/assessments/` + ownReference +
			` {"assessment":{"assessment_name":"` + name + `"},"update_mask":"assessmentName"}`)
		assert.NotEqual(t, http.StatusOK, got.Status, name)
	}
	assert.Regexp(t, `"trace_count": *"?1\b`, s.teamA.Must(`POST /api/3.0/mlflow/issues/search {"experiment_id":"`+ofA+`","include_trace_count":true}`).Body)
}
