package middleware_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/middleware"
)

func TestNewProxyRefusesABadAddressWithoutQuotingIt(t *testing.T) {
	for _, upstream := range []string{"", "mlflow:5000", "ftp://mlflow", "http://", "http://u:secret@mlflow", "http://mlflow?secret"} {
		_, err := middleware.NewProxy(upstream)
		require.ErrorContains(t, err, "http or https address", upstream)
		assert.NotContains(t, err.Error(), "secret")
	}
}

func TestProxyLooksLocalAndFollowsAStaticPrefix(t *testing.T) {
	mlflow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/p/version" {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprint(w, r.Host, r.URL, r.Header["Origin"])
	}))
	proxy, err := middleware.NewProxy(" " + mlflow.URL + "/p/")
	require.NoError(t, err)
	assert.Equal(t, "127.0.0.1/p/ajax-api/2.0/x?y []", send(proxy, "", "POST /api/2.0/x?y", "Origin", "https://public").Body.String())
	assert.Equal(t, "127.0.0.1/version []", send(proxy, "", "GET /version").Body.String())

	mlflow.Close()
	response := send(proxy, "", "GET /")
	assert.Equal(t, http.StatusServiceUnavailable, response.Code)
	assert.Contains(t, response.Body.String(), "cannot reach MLflow")

	s, events := auditedSite(t)
	assert.Equal(t, http.StatusServiceUnavailable, send(s.Wrap(proxy), "admin", getRun).Code)
	assert.Contains(t, s.log.String(), "connection refused")
	assert.Equal(t, middleware.Fail, (*events)[0].Decision)
}
