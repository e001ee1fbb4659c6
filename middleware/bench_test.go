package middleware_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/middleware"
)

// BenchmarkLogMetric is the chain's own work, with no network, for profiling.
func BenchmarkLogMetric(b *testing.B) {
	s := newSite(b, middleware.Config{})
	h := s.Wrap(s)
	r := httptest.NewRequest(http.MethodPost, "/api/2.0/mlflow/runs/log-metric", nil)
	r.Header.Set("Authorization", "Bearer admin")
	r.Header.Set(inNS, "team-a")
	const body = `{"run_id":"r1","run_uuid":"r1","key":"loss","value":0.25,"timestamp":1700000000000,"step":1}`
	var w *httptest.ResponseRecorder
	b.ReportAllocs()
	for b.Loop() {
		w, s.rbac.asked = httptest.NewRecorder(), nil
		r.Body, r.ContentLength = io.NopCloser(strings.NewReader(body)), int64(len(body))
		h.ServeHTTP(w, r)
	}
	require.Equal(b, http.StatusOK, w.Code)
}
