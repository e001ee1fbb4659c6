package main

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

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

// settleTime is longer than the time after a change for which the watch caches decisions only briefly.
const settleTime = 6 * time.Second

// startWatchingGate returns once the watch has had time to begin and to settle.
func (l *lab) startWatchingGate() server {
	must(l.kube.WatchConfig(l.ctx))
	gate := l.startGate(l.mlflow.URL, watchOn)
	time.Sleep(2 * settleTime)
	return gate
}

// slowestRevocation returns the most milliseconds from sending the deletion of a binding to the
// gate's first 403, for a decision that is cached for its whole lifetime.
func (l *lab) slowestRevocation(gate server, rounds int) (slowest float64) {
	const binding = `{apiVersion: rbac.authorization.k8s.io/v1, kind: RoleBinding, metadata: {name: revoked-%[1]d, namespace: revoked-%[1]d},
  roleRef: {kind: ClusterRole, name: mlgate-read}, subjects: [{kind: Group, name: "descope:authenticated"}]}`
	var yaml strings.Builder
	for i := range rounds {
		fmt.Fprintf(&yaml, "---\n# A team.\n{apiVersion: v1, kind: Namespace, metadata: {name: revoked-%[1]d}}\n---\n"+binding+"\n", i)
	}
	check(l.kube.Apply(l.ctx, yaml.String()))
	time.Sleep(settleTime)
	for i := range rounds {
		name := fmt.Sprint("revoked-", i)
		status := func() int {
			r := must(http.NewRequestWithContext(l.ctx, http.MethodGet, gate.url+api+"experiments/search?max_results=1&ns="+name, nil))
			r.Header.Set("Authorization", "Bearer "+l.token)
			resp := must(http.DefaultClient.Do(r)) //nolint:bodyclose // The next line does.
			defer resp.Body.Close()
			must(io.Copy(io.Discard, resp.Body))
			return resp.StatusCode
		}
		if got := status(); got != http.StatusOK {
			panic(fmt.Sprint("before the revocation, the status is ", got))
		}
		slowest = max(slowest, timed(func() {
			check(l.kube.Do(l.ctx, http.MethodDelete, "/apis/rbac.authorization.k8s.io/v1/namespaces/"+name+"/rolebindings/"+name, nil, nil))
			for status() != http.StatusForbidden {
				time.Sleep(time.Millisecond)
			}
		})())
	}
	return slowest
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
	watching := l.startWatchingGate()
	ms := medians(1000, logThrough(l.mlflow.URL), timed(func() { check(review(rig.TeamA)); direct() }),
		logThrough(l.startGate(l.mlflow.URL).url), logThrough(l.startGate(l.mlflow.URL, cacheOn).url), logThrough(watching.url),
		logThrough(l.startRole(bareRole, l.mlflow.URL).url))
	report("`log-metric`, no decision cached, against one bare review and then MLflow direct", "ms", ms[2], ms[1], atMost(1.05))
	report("The same against MLflow direct, for scale", "ms", ms[2], ms[0], target{})
	report("`log-metric` with the decision cache, against MLflow direct", "ms", ms[3], ms[0], atMost(1.05))
	report("`log-metric` with the watch, against MLflow direct", "ms", ms[4], ms[0], atMost(1.05))
	report("`log-metric` through a bare `ReverseProxy`, against MLflow direct, for scale", "ms", ms[5], ms[0], target{})
	report("The slowest of 10 revocations with the watch, against a second", "ms", l.slowestRevocation(watching, 10), 1000, atMost(1))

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
