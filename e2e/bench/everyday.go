package main

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/mlgate/mlgate/e2e/everyday"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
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
	mode, workspace := "tags", "MLFLOW_WORKSPACE="+rig.TeamA
	directEnv := []string{"MLFLOW_TRACKING_URI=" + mlflow.URL}
	if cfg.Workspaces {
		mode, directEnv = "workspaces", append(directEnv, workspace)
	}
	gates := []*coldGate{l.newColdGate(mlflow), l.newColdGate(mlflow, watchOn)}
	var clients []*everyday.Client
	for i, g := range gates {
		defer g.stop()
		clients = append(clients, must(everyday.Start(mlflow.Python, fmt.Sprint("gate", i),
			"MLFLOW_TRACKING_URI=http://"+g.address, "MLFLOW_TRACKING_TOKEN="+l.token, workspace)))
		defer clients[i].Close()
	}
	direct := must(everyday.Start(mlflow.Python, "direct", directEnv...))
	defer direct.Close()

	ms := make([][]float64, len(everyday.Tasks))
	for t, task := range everyday.Tasks {
		through := func(i int) func() float64 {
			return func() float64 {
				gates[i].restart()
				return milliseconds(must(clients[i].Do(task)))
			}
		}
		ms[t] = medians(9, through(0), through(1), func() float64 { return milliseconds(must(direct.Do(task))) })
	}
	for i, variant := range []string{mode, mode + " with the watch"} {
		var logGate, logDirect float64
		for t, task := range everyday.Tasks {
			report(variant+": "+task.Title, "ms", ms[t][i], ms[t][2], atMost(1.4))
			logGate, logDirect = logGate+math.Log(ms[t][i]), logDirect+math.Log(ms[t][2])
		}
		tasks := float64(len(everyday.Tasks))
		report("**"+variant+": the geometric mean**", "ms", math.Exp(logGate/tasks), math.Exp(logDirect/tasks), atMost(1.15))
	}
}
