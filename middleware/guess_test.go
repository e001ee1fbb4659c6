package middleware_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
)

func TestRepeatedReadsOfAPromptTakeOneReviewEach(t *testing.T) {
	var audited access.Resource
	s := newSite(t, middleware.Config{DefaultNamespace: "team-a", Audit: func(e middleware.Event) { audited = e.Resource }})
	h := s.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := r.URL.Query().Get("name")
		fmt.Fprintf(w, `{"registered_model":{"name":%q,"tags":[{"key":"mlflow.namespace","value":"team-a"},`+
			`{"key":"mlflow.prompt.is_prompt","value":"%t"}]}}`, name, strings.HasSuffix(name, "prompts"))
	}))
	for _, step := range []struct {
		resource access.Resource
		reviews  int
	}{{access.Models, 1}, {access.Prompts, 2}, {access.Prompts, 1}, {access.Models, 2}, {access.Models, 1}} {
		s.rbac.asked = nil
		assert.Equal(t, http.StatusOK, send(h, "viewer", "GET /api/2.0/mlflow/registered-models/get?name="+string(step.resource)).Code)
		assert.Len(t, s.rbac.asked, step.reviews)
		assert.Equal(t, step.resource, s.rbac.asked[len(s.rbac.asked)-1].Resource)
		assert.Equal(t, step.resource, audited)
	}
}
