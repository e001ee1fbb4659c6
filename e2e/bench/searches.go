package main

import (
	"bytes"
	_ "embed"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

//go:embed seed.py
var seedScript string

func (l *lab) searches() {
	experiment := strings.TrimSpace(string(must(rig.PythonOutput(l.ctx, l.mlflow.Python, nil, "-c", seedScript, l.mlflow.Dir))))
	gate := l.startGate(l.mlflow.URL).url

	page := func(filter string, size int) string {
		return fmt.Sprintf(`{"max_results":%d,"filter":%q}`, size, filter)
	}
	runs := func(size int) string {
		return fmt.Sprintf(`{"max_results":%d,"experiment_ids":[%q]}`, size, experiment)
	}
	search := func(base, route, body, each string, want int) func() float64 {
		return timed(func() {
			if got := bytes.Count(l.post(base, route, body), []byte(each)); got != want {
				panic(fmt.Sprintf("%s found %d, not %d", route, got, want))
			}
		})
	}
	batch := func(base string) func() float64 {
		return func() float64 {
			body := batchBody(l.newRun(gate), 1000)
			return timed(func() { l.post(base, "runs/log-batch", body) })()
		}
	}
	const scoped = "tags.`mlflow.namespace` = 'team-a'"
	ms := medians(101,
		search(gate, "experiments/search", page("", 100), `"experiment_id"`, 100),
		search(l.mlflow.URL, "experiments/search", page(scoped, 100), `"experiment_id"`, 100))
	report("A page of 100 experiments beside 10,000 of others, against the scoped call made directly", "ms", ms[0], ms[1], atMost(1.1))
	ms = medians(21, search(gate, "runs/search", runs(1000), `"run_uuid"`, 1000), search(l.mlflow.URL, "runs/search", runs(1000), `"run_uuid"`, 1000))
	report("A search of 1,000 runs", "ms", ms[0], ms[1], atMost(1.1))
	ms = medians(101, batch(gate), batch(l.mlflow.URL))
	report("A batch of 1,000 metrics, each to a new run", "ms", ms[0], ms[1], atMost(1.1))

	// The gate's share is a request's time less that spent on reviews and in MLflow.
	events := make(chan middleware.Event, 1)
	audited := l.gateInProcess(rig.GateConfig{
		Middleware: func(c *middleware.Config) { c.Audit = func(e middleware.Event) { events <- e } },
		// MLflow takes at most 1,000 metrics at once, so batches end here.
		Upstream: func(proxy http.Handler) http.Handler {
			mux := http.NewServeMux()
			mux.Handle("/", proxy)
			mux.HandleFunc(api+"runs/log-batch", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") })
			return mux
		},
	})
	run := l.newRun(gate)
	for _, c := range []struct{ what, route, small, large string }{
		{"1,000 experiments, against 100", "experiments/search", page("", 100), page("", 1000)},
		{"10,000 runs, against 1,000", "runs/search", runs(1000), runs(10_000)},
		{"10,000 metrics, against 1,000", "runs/log-batch", batchBody(run, 1000), batchBody(run, 10_000)},
	} {
		share := func(body string) func() float64 {
			return func() float64 {
				l.post(audited.URL, c.route, body)
				e := <-events
				return milliseconds(e.Duration - e.ReviewDuration - e.UpstreamDuration)
			}
		}
		ms = medians(7, share(c.large), share(c.small))
		report("The gate's own share for "+c.what, "ms", ms[0], ms[1], linear)
	}
}

// linear is the target for ten times the size. The margin is for noise; growth by the square would be 100.
var linear = atMost(15)
