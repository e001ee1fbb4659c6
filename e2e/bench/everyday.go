package main

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/mlgate/mlgate/e2e/everyday"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/middleware"
)

// A coldGate is "mlgate serve", which is started again for each task.
type coldGate struct {
	lab     *lab
	address string
	env     []string
	running *process.Process
}

func (l *lab) newColdGate(mlflow *rig.MLflow, env ...string) *coldGate {
	if mlflow.Workspaces {
		env = append(env, "MLGATE_ISOLATION=workspaces")
	}
	g := &coldGate{lab: l, address: "127.0.0.1:" + must(process.FreePort()), env: append(env, "MLGATE_UPSTREAM="+mlflow.URL)}
	g.restart()
	return g
}

func (g *coldGate) restart() {
	if g.running != nil {
		g.stop()
	}
	cmd := exec.Command(filepath.Join(g.lab.dir, "mlgate"), "serve", "--listen", g.address, "--audit", os.DevNull)
	cmd.Env = g.lab.gateEnv(g.env)
	g.running = must(process.Start(cmd))
	check(g.running.Await(g.lab.ctx, func() bool {
		resp, err := http.Get("http://" + g.address + "/ready")
		return err == nil && resp.Body.Close() == nil && resp.StatusCode == http.StatusOK
	}))
}

func (g *coldGate) stop() { g.running.Kill() }

func (l *lab) everyday() {
	must(l.kube.WatchConfig(l.ctx))
	for _, cfg := range []rig.MLflowConfig{{}, {Workspaces: true}} {
		l.everydayOn(cfg)
	}
}

func (l *lab) everydayOn(cfg rig.MLflowConfig) {
	mlflow := must(rig.LaunchMLflow(l.ctx, cfg))
	defer mlflow.Close()
	gateEnv := []string{"MLFLOW_TRACKING_TOKEN=" + l.token, "MLFLOW_WORKSPACE=" + rig.TeamA}
	mode, directEnv := "Tags", gateEnv[:1]
	if cfg.Workspaces {
		mode, directEnv = "Workspaces", gateEnv
	}
	reviewing, watching, floor := l.newColdGate(mlflow), l.newColdGate(mlflow, watchOn), l.reviewingProxy(mlflow)
	defer reviewing.stop()
	defer watching.stop()
	defer floor.Close()
	var sides []func(everyday.Task) float64
	for i, side := range []struct {
		url     string
		env     []string
		prepare func()
	}{
		{"http://" + reviewing.address, gateEnv, reviewing.restart},
		{"http://" + watching.address, gateEnv, watching.restart},
		{floor.URL, directEnv, func() {}},
		{mlflow.URL, directEnv, func() {}},
	} {
		client := must(everyday.Start(mlflow.Python, fmt.Sprint("side", i), append([]string{"MLFLOW_TRACKING_URI=" + side.url}, side.env...)...))
		defer client.Close()
		sides = append(sides, func(task everyday.Task) float64 {
			side.prepare()
			time.Sleep(200 * time.Millisecond) // So that each side starts on an idle machine.
			return milliseconds(must(client.Do(task)))
		})
	}

	fmt.Printf("| %s | Direct | mlgate | With the watch | A bare proxy that makes one review |\n|---|---|---|---|---|\n", mode)
	logSums := make([]float64, len(sides))
	row := func(title string, ms []float64) {
		fmt.Printf("| %s | %s ms | %.2f | %.2f | %.2f |\n", title, figure(ms[3]), ms[0]/ms[3], ms[1]/ms[3], ms[2]/ms[3])
	}
	for _, task := range everyday.Tasks {
		var measurements []func() float64
		for _, side := range sides {
			measurements = append(measurements, func() float64 { return side(task) })
		}
		ms := medians(9, measurements...)
		row(task.Title, ms)
		for i := range ms {
			logSums[i] += math.Log(ms[i])
		}
	}
	for i := range logSums {
		logSums[i] = math.Exp(logSums[i] / float64(len(everyday.Tasks)))
	}
	row("**Geometric mean**", logSums)
	fmt.Println()
}

// reviewingProxy does the least that any proxy must which asks the API server about each request.
func (l *lab) reviewingProxy(mlflow *rig.MLflow) *httptest.Server {
	review, proxy := l.bareReviewer(), must(middleware.NewProxy(mlflow.URL))
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		check(review(rig.TeamA))
		proxy.ServeHTTP(w, r)
	}))
}
