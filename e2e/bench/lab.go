package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/session"
)

const api = "/api/2.0/mlflow/"

// A lab holds the real parts that the measures share.
type lab struct {
	ctx      context.Context
	dir      string
	cleanups []func()

	mlflow *rig.MLflow
	kube   *rig.Kube
	// accounts is a gate in this process. The measured ones use its fake for Descope.
	accounts *rig.Gate
	issuer   string
	// token and namespace are those of each request.
	token, namespace string
}

func (l *lab) later(cleanup func()) { l.cleanups = append(l.cleanups, cleanup) }

func (l *lab) close() {
	for _, cleanup := range slices.Backward(l.cleanups) {
		cleanup()
	}
}

func (l *lab) open() {
	l.dir = must(os.MkdirTemp("", "mlgate-bench-"))
	l.later(func() { _ = os.RemoveAll(l.dir) })
	build := exec.Command("go", "build", "-o", l.dir, "./examples/minimal", "./cmd/mlgate")
	build.Dir = must(rig.RepositoryRoot())
	check(process.Run(l.ctx, build))

	l.mlflow = must(rig.LaunchMLflow(l.ctx, rig.MLflowConfig{}))
	l.later(func() { _ = l.mlflow.Close() })
	l.kube = must(rig.LaunchKube(l.ctx, rig.KubeConfig{}))
	l.later(func() { _ = l.kube.Close() })
	l.accounts = l.gateInProcess(rig.GateConfig{})
	l.issuer = l.accounts.Descope.ActAsIssuer(l.accounts.DescopeURL, "bench")
	l.token, l.namespace = l.accounts.Token(rig.AEditor), rig.TeamA
}

func (l *lab) gateInProcess(cfg rig.GateConfig) *rig.Gate {
	if cfg.Kube = l.kube; l.accounts != nil {
		cfg.Session = func(c *session.Config) { c.Descope.BaseURL = l.accounts.DescopeURL }
	}
	g := must(rig.LaunchGate(l.ctx, l.mlflow, cfg))
	l.later(g.Close)
	return g
}

// A server is a program that serves on loopback.
type server struct {
	url string
	cmd *exec.Cmd
}

func (l *lab) start(command func(address string) *exec.Cmd) server {
	address := "127.0.0.1:" + must(process.FreePort())
	s := server{"http://" + address, command(address)}
	running := must(process.Start(s.cmd))
	l.later(running.Stop)
	check(running.Await(l.ctx, func() bool {
		resp, err := http.Get(s.url + "/ping")
		return err == nil && resp.Body.Close() == nil
	}))
	return s
}

const cacheOn, watchOn = "MLFLOW_K8S_CACHE_LIFETIME=10s", "MLFLOW_K8S_WATCH=true"

// startGate runs examples/minimal.
func (l *lab) startGate(upstream string, env ...string) server {
	return l.start(func(address string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(l.dir, "minimal"), upstream, address)
		cmd.Env = l.gateEnv(env)
		return cmd
	})
}

func (l *lab) gateEnv(more []string) []string {
	return append([]string{
		"DESCOPE_PROJECT_ID=" + l.accounts.Descope.ProjectID(), "DESCOPE_BASE_URL=" + l.accounts.DescopeURL,
		"KUBECONFIG=" + l.kube.GateKubeconfig,
	}, more...)
}

// startRole runs this program as one of the servers of serveAs.
func (l *lab) startRole(role, upstream string) server {
	return l.start(func(address string) *exec.Cmd {
		cmd := exec.Command(must(os.Executable()), address, upstream)
		cmd.Env = []string{roleVariable + "=" + role}
		return cmd
	})
}

// send makes a request, and returns its successful response.
func (l *lab) send(method, url string, body io.Reader) io.ReadCloser {
	r := must(http.NewRequestWithContext(l.ctx, method, url, body))
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("Authorization", "Bearer "+l.token)
	r.Header.Set("X-MLflow-Namespace", l.namespace)
	resp := must(http.DefaultClient.Do(r)) //nolint:bodyclose // The caller does.
	if resp.StatusCode != http.StatusOK {
		panic(fmt.Sprintf("%s %s: %s: %s", method, url, resp.Status, must(io.ReadAll(resp.Body))))
	}
	return resp.Body
}

// post calls one of MLflow's routes.
func (l *lab) post(base, route, body string) []byte {
	response := l.send(http.MethodPost, base+api+route, strings.NewReader(body))
	defer response.Close()
	return must(io.ReadAll(response))
}

type runInfo struct {
	ID         string `json:"run_id"`
	Experiment string `json:"experiment_id"`
}

func (l *lab) newRunInfo(gate string) runInfo {
	var response struct{ Run struct{ Info runInfo } }
	check(json.Unmarshal(l.post(gate, "runs/create", "{}"), &response))
	return response.Run.Info
}

func (l *lab) newRun(gate string) string { return l.newRunInfo(gate).ID }

// timed returns a measurement of how many milliseconds do takes.
func timed(do func()) func() float64 {
	return func() float64 {
		start := time.Now()
		do()
		return milliseconds(time.Since(start))
	}
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
