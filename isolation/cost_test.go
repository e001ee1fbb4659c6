package isolation_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/isolation"
)

// numbered joins format, filled in with each number below n.
func numbered(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.ReplaceAll(format, "#", fmt.Sprint(i))
	}
	return strings.Join(items, ",")
}

func TestARepeatedReferenceIsLookedUpOnce(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	got := w.do(`POST /api/3.0/mlflow/genai/evaluate/invoke {"experiment_id":"1","trace_ids":["tr-own"],"serialized_scorers":[` +
		numbered(100, `"{\"name\":\"big\"}"`) + `],"scorer_versions":[` + numbered(100, "#") + `]}`)
	require.Equal(t, http.StatusOK, got.Code, got.Body.String())
	assert.Equal(t, 1, strings.Count(fmt.Sprint(w.lookups), "scorers/versions"))

	got = w.do(`POST /api/3.0/mlflow/scorers/register {"experiment_id":"1","serialized_scorer":` +
		`"{\"memory_augmented_judge_data\":{\"episodic_trace_ids\":[` + numbered(10_001, `\"tr-own\"`) + `]}}"}`)
	assert.Equal(t, http.StatusOK, got.Code, got.Body.String())
}

func TestEachQuestionIsAskedOnce(t *testing.T) {
	w, asked := newWorld(t, isolation.Config{}), 0
	w.scope.Authorizer = access.AuthorizerFunc(func(context.Context, access.Identity, access.Question) (access.Decision, error) {
		asked++
		return access.Decision{Allowed: true}, nil
	})
	require.Equal(t, http.StatusOK, w.do(`POST /api/3.0/mlflow/traces/batchGetInfos {"trace_ids":[`+numbered(50, `"tr-#"`)+`]}`).Code)
	assert.Equal(t, 1, asked)
}

func TestAnMLflowThatServesNoArtifactsIsAskedOnce(t *testing.T) {
	w, listings := newWorld(t, isolation.Config{}), 0
	w.extra = map[string]string{
		api + "experiments/get?experiment_id=1": `{"experiment":` + experiment("1", "team-a.one", ourTag+`,{"key":"mlgate.folder","value":"mlgate-x"}`) + `}`,
	}
	var err error
	w.isolator, err = isolation.New(isolation.Config{}, http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if r.URL.Path != files {
			w.ServeHTTP(rw, r)
			return
		}
		listings++
		respondWith(http.StatusServiceUnavailable, "disabled due to --no-serve-artifacts")(rw, r)
	}))
	require.NoError(t, err)
	got := w.do(`POST /api/3.0/mlflow/traces {"trace":{"trace_info":{"trace_id":"tr-0","trace_location":{"mlflow_experiment":{"experiment_id":"1"}},` +
		`"assessments":[` + numbered(5, `{"trace_id":"tr-#"}`) + `]}}}`)
	assert.Equal(t, http.StatusOK, got.Code, got.Body.String())
	assert.Equal(t, 1, listings)
}

func TestARefusedCallerMakesNoDefaultExperiment(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.permissions, w.extra = []string{"list datasets"}, map[string]string{api + "experiments/search": `{}`}
	w.refuses(`POST /api/3.0/mlflow/datasets/search {"experiment_ids":["0"]}`, http.StatusForbidden, "may not get experiments")
	assert.NotContains(t, fmt.Sprint(w.lookups), "experiments/create")
}

func TestAnyAssessmentsNameHasALimit(t *testing.T) {
	request := `POST /api/3.0/mlflow/traces/tr-own/assessments {"assessment":{"assessment_name":"` + strings.Repeat("x", 5000) + `"}}`
	newWorld(t, isolation.Config{}).refuses(request, http.StatusRequestEntityTooLarge, "limit of 4096 bytes")
}
