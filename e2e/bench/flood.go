package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/e2e/rig"
)

const (
	floodClients = 64
	// A flood is measured after its first clients have been served and the limit has been found.
	floodSettles, floodLasts = 10 * time.Second, 20 * time.Second
)

// A flood is clients that repeat one request as fast as they are answered.
type flood struct {
	url, body, token, namespace string
}

// during runs the flood around measure, and returns how many requests it got through each second.
func (f flood) during(ctx context.Context, clients int, measure func()) float64 {
	transport := &http.Transport{MaxIdleConnsPerHost: clients}
	defer transport.CloseIdleConnections()
	var served atomic.Int64
	var over atomic.Bool
	var wg sync.WaitGroup
	for range clients {
		wg.Go(func() {
			for !over.Load() {
				r := must(http.NewRequestWithContext(ctx, http.MethodPost, f.url, strings.NewReader(f.body)))
				r.Header = http.Header{
					"Content-Type": {"application/json"}, "Authorization": {"Bearer " + f.token}, "X-Mlflow-Namespace": {f.namespace},
				}
				resp, err := transport.RoundTrip(r)
				if err != nil {
					continue
				}
				if _, err = io.Copy(io.Discard, resp.Body); resp.Body.Close() == nil && err == nil && resp.StatusCode == http.StatusOK {
					served.Add(1)
				}
			}
		})
	}
	time.Sleep(floodSettles)
	start, before := time.Now(), served.Load()
	measure()
	rate := float64(served.Load()-before) / time.Since(start).Seconds()
	over.Store(true)
	if wg.Wait(); rate == 0 {
		panic("no request of the flood was served")
	}
	return rate
}

func (l *lab) flood() {
	other := *l
	other.token, other.namespace = l.accounts.Token(rig.BEditor), rig.TeamB
	var experiment string
	for range 100 {
		experiment = other.newRunInfo(l.accounts.URL).Experiment
	}
	searches := func(base string) flood {
		return flood{base + api + "runs/search", fmt.Sprintf(`{"experiment_ids":[%q],"max_results":100}`, experiment), other.token, rig.TeamB}
	}

	run := l.newRun(l.accounts.URL)
	beside := func(clients int, base string) (median, worstTenth float64) {
		var ms []float64
		searches(base).during(l.ctx, clients, func() {
			for end := time.Now().Add(floodLasts); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
				ms = append(ms, timed(func() { l.post(base, "runs/log-metric", metricBody(run, len(ms))) })())
			}
		})
		slices.Sort(ms)
		return ms[len(ms)/2], ms[len(ms)*9/10]
	}
	gate := l.startGate(l.mlflow.URL).url
	one, oneSlow := beside(1, gate)
	many, manySlow := beside(floodClients, gate)
	report("`log-metric` beside 64 searching clients of another team, against beside one", "ms", many, one, atMost(3))
	report("The same at the 90th percentile", "ms", manySlow, oneSlow, target{})
	one, _ = beside(1, l.mlflow.URL)
	many, _ = beside(floodClients, l.mlflow.URL)
	report("The same on MLflow direct, for scale", "ms", many, one, target{})

	alone := func(f flood) func() float64 {
		return func() float64 { return f.during(l.ctx, floodClients, func() { time.Sleep(floodLasts) }) }
	}
	rates := medians(3, alone(searches(l.startGate(l.mlflow.URL, cacheOn).url)), alone(searches(l.mlflow.URL)))
	report("Those 64 clients alone, against MLflow direct", "a second", rates[0], rates[1], atLeast(0.95))

	fake := l.startRole(stubRole, "").url
	slowWrites := func(base string) flood {
		return flood{base + api + stubSlowRoute, metricBody(stubRun, 1), l.token, rig.TeamA}
	}
	rates = medians(1, alone(slowWrites(l.startGate(fake, cacheOn).url)), alone(slowWrites(fake)))
	report("The same on a fake that serves 64 requests in parallel", "a second", rates[0], rates[1], atLeast(0.95))
}
