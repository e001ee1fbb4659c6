// Package metrics feeds Prometheus from the library's two hooks. No label's value comes from
// a request, so callers cannot make the series grow.
package metrics

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
)

// From a local access review to a long transfer, in seconds.
var buckets = []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 15, 60, 300}

// Metrics are those of one gate.
type Metrics struct {
	registry                          *prometheus.Registry
	requests                          *prometheus.CounterVec
	duration, review, upstream, queue prometheus.Histogram
	descope                           *prometheus.HistogramVec
}

// New returns the metrics. auditDropped says how many audit events have been lost.
func New(version string, auditDropped func() int64) *Metrics {
	seconds := func(name, help string) prometheus.HistogramOpts {
		return prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}
	}
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "mlgate_requests_total", Help: "Requests that mlgate has decided on.",
		}, []string{"operation", "decision", "status"}),
		duration: prometheus.NewHistogram(seconds("mlgate_request_duration_seconds", "The whole time of a request.")),
		review:   prometheus.NewHistogram(seconds("mlgate_review_duration_seconds", "The time that a request spent on access reviews.")),
		upstream: prometheus.NewHistogram(seconds("mlgate_upstream_duration_seconds", "The time that a request spent in MLflow, lookups included.")),
		queue:    prometheus.NewHistogram(seconds("mlgate_queue_duration_seconds", "The time that a request waited for its turn at MLflow, if it had to.")),
		descope: prometheus.NewHistogramVec(seconds("mlgate_descope_duration_seconds", "The time of a call to Descope."),
			[]string{"operation", "result"}),
	}
	m.registry.MustRegister(m.requests, m.duration, m.review, m.upstream, m.queue, m.descope,
		prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "mlgate_audit_dropped_total", Help: "Audit events that were not written.",
		}, func() float64 { return float64(auditDropped()) }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "mlgate_build_info", Help: "Always 1, with mlgate's version.", ConstLabels: prometheus.Labels{"version": version},
		}, func() float64 { return 1 }),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// ObserveRequest is for [middleware.Config.Audit].
func (m *Metrics) ObserveRequest(e middleware.Event) {
	m.requests.WithLabelValues(cmp.Or(e.Operation, "none"), string(e.Decision), strconv.Itoa(e.Status)).Inc()
	m.duration.Observe(e.Duration.Seconds())
	// A request that never got that far would make both look quicker than they are.
	if e.ReviewDuration > 0 {
		m.review.Observe(e.ReviewDuration.Seconds())
	}
	if e.UpstreamDuration > 0 {
		m.upstream.Observe(e.UpstreamDuration.Seconds())
	}
	if e.QueueDuration > 0 {
		m.queue.Observe(e.QueueDuration.Seconds())
	}
}

// ObserveDescope is for session.Config.ObserveDescope.
func (m *Metrics) ObserveDescope(operation string, took time.Duration, err error) {
	result := "ok"
	switch {
	case errors.Is(err, access.ErrBadCredential):
		result = "refused"
	case errors.Is(err, context.Canceled): // The client disconnected.
		result = "canceled"
	case err != nil:
		result = "error"
	}
	m.descope.WithLabelValues(operation, result).Observe(took.Seconds())
}
