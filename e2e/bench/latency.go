package main

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/mlgate/mlgate/e2e/rig"
)

func metricBody(run string, step int) string {
	return fmt.Sprintf(`{"run_id":%[1]q,"run_uuid":%[1]q,"key":"loss","value":0.25,"timestamp":1700000000000,"step":%d}`, run, step)
}

func batchBody(run string, metrics int) string {
	listed := make([]string, metrics)
	for i := range listed {
		listed[i] = fmt.Sprintf(`{"key":"m%d","value":0.25,"timestamp":1700000000000,"step":%d}`, i%10, i)
	}
	return fmt.Sprintf(`{"run_id":%q,"metrics":[%s]}`, run, strings.Join(listed, ","))
}

func (l *lab) latency() {
	logThrough := func(base string) func() float64 {
		run, step := l.newRun(l.accounts.URL), 0
		return timed(func() {
			step++
			l.post(base, "runs/log-metric", metricBody(run, step))
		})
	}
	review, direct := l.bareReviewer(), logThrough(l.mlflow.URL)
	ms := medians(1000, logThrough(l.mlflow.URL), logThrough(l.startGate(l.mlflow.URL).url),
		logThrough(l.startGate(l.mlflow.URL, cacheOn).url), timed(func() { check(review(rig.TeamA)); direct() }))
	report("`log-metric`, no decision cached, against MLflow direct", "ms", ms[1], ms[0], atMost(1.15))
	report("The same with the decision cache", "ms", ms[2], ms[0], atMost(1.05))
	report("One bare review and then MLflow direct, for scale", "ms", ms[3], ms[0], target{})

	var calls atomic.Int64
	counted := l.gateInProcess(rig.GateConfig{Upstream: func(proxy http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			calls.Add(1)
			proxy.ServeHTTP(w, r)
		})
	}})
	run := l.newRun(counted.URL)
	l.post(counted.URL, "runs/log-metric", metricBody(run, 0))
	calls.Store(0)
	const each = 100
	for step := range each {
		l.post(counted.URL, "runs/log-metric", metricBody(run, step))
		l.post(counted.URL, "runs/log-batch", batchBody(run, 10))
	}
	report("Calls to MLflow for steady `log-metric` and `log-batch`, against calls made", "calls", float64(calls.Load()), 2*each, atMost(1))
}
