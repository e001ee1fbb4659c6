package metrics_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/metrics"
	"github.com/mlgate/mlgate/middleware"
)

func TestADisconnectIsNotCountedAsAnError(t *testing.T) {
	m := metrics.New("v1.2.3", func() int64 { return 0 })
	m.ObserveRequest(middleware.Event{Decision: middleware.Canceled, Status: 499})
	m.ObserveDescope("logout", time.Second, fmt.Errorf("calling Descope: %w", context.Canceled))
	m.ObserveDescope("refresh", time.Second, fmt.Errorf("calling Descope: %w", context.DeadlineExceeded))

	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, line := range []string{
		`mlgate_requests_total{decision="canceled",operation="none",status="499"} 1`,
		`mlgate_descope_duration_seconds_count{operation="logout",result="canceled"} 1`,
		`mlgate_descope_duration_seconds_count{operation="refresh",result="error"} 1`,
	} {
		assert.Contains(t, w.Body.String(), line)
	}
}

func TestWaitsAndTheirRefusalsAreCounted(t *testing.T) {
	m := metrics.New("v1.2.3", func() int64 { return 0 })
	m.ObserveRequest(middleware.Event{Decision: middleware.Allow, Status: http.StatusOK})
	m.ObserveRequest(middleware.Event{Decision: middleware.Deny, Status: http.StatusTooManyRequests, QueueDuration: time.Minute})

	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	assert.Contains(t, w.Body.String(), "mlgate_queue_duration_seconds_sum 60\nmlgate_queue_duration_seconds_count 1\n")
	assert.Contains(t, w.Body.String(), `mlgate_requests_total{decision="deny",operation="none",status="429"} 1`)
}

func TestTheAlertsUseMetricsThatExist(t *testing.T) {
	m := metrics.New("v1.2.3", func() int64 { return 0 })
	m.ObserveRequest(middleware.Event{Decision: middleware.Allow, Status: http.StatusOK})
	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	assert.Contains(t, w.Body.String(), `mlgate_build_info{version="v1.2.3"} 1`)

	alerts, err := os.ReadFile("../../../../deploy/chart/alerts.yaml")
	require.NoError(t, err)
	names := regexp.MustCompile(`mlgate_\w+`).FindAllString(string(alerts), -1)
	require.NotEmpty(t, names)
	for _, name := range names {
		assert.Regexp(t, `(?m)^`+name+`[{ ]`, w.Body.String())
	}
}
