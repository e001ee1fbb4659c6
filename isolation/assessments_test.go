package isolation_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/isolation"
)

func TestAnIssueReferenceMustNameAnIssueOfTheNamespace(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.extra = map[string]string{"/api/3.0/mlflow/issues/iss-own": `{"issue":{"issue_id":"iss-own","experiment_id":"1"}}`}
	for _, request := range []string{
		`POST /api/3.0/mlflow/traces/tr-own/assessments {"assessment":@}`,
		`POST /api/3.0/mlflow/traces {"trace":{"traceInfo":{"trace_location":{"mlflow_experiment":{"experiment_id":"1"}},` +
			`"trace_id":"tr-new","assessments":[{"assessment_name":"iss-own","issue":{}},{"assessment_name":"other","feedback":{}},@]}}}`,
	} {
		for _, name := range []string{"iss-theirs ", "ißs-theirs", "ｉｓｓ－ｔｈｅｉｒｓ"} {
			w.refuses(strings.Replace(request, "@", `{"assessmentName":"`+name+`","issue":{}}`, 1), http.StatusNotFound, "")
			assert.Equal(t, http.StatusOK, w.do(strings.Replace(request, "@", `{"assessmentName":"`+name+`","feedback":{}}`, 1)).Code)
		}
		assert.Equal(t, http.StatusOK, w.do(strings.Replace(request, "@", `{"assessment_name":"iss-own","issue":{}}`, 1)).Code)
	}
}
