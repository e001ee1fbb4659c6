package middleware_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/middleware"
)

func TestAnOutageGivesTheIDOfItsLogLine(t *testing.T) {
	for _, audit := range []func(middleware.Event){nil, func(middleware.Event) {}} {
		s := newSite(t, middleware.Config{Audit: audit})
		got := send(s.Wrap(s), "stranded", getRun)
		id := got.Header().Get("X-Request-Id")
		require.NotEmpty(t, id)
		assert.Regexp(t, `"mlgate: .* \(Request ID: `+id+`\)"`, got.Body.String())
		assert.Contains(t, s.log.String(), "request_id="+id)
	}
}

func TestOnlyWhatMLflowWouldSayTooIsNotSigned(t *testing.T) {
	s := newSite(t, middleware.Config{})
	assert.Contains(t, send(s.Wrap(s), "viewer", deleteRun).Body.String(), `"message":"mlgate: descope:user:viewer may not`)
	assert.Contains(t, send(s.Wrap(s), "admin", "GET /api/2.0/mlflow/runs/get").Body.String(), `"message":"Missing value`)
}
