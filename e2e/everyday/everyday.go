// Package everyday has the tasks that data scientists do most, done with the stock SDK. Its
// tests count the calls that each makes to MLflow, and the benchmark times them.
package everyday

import (
	"bufio"
	_ "embed"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// A Task is a function of tasks.py.
type Task struct{ Name, Title string }

// Tasks lists them all.
var Tasks = []Task{
	{"search_traces", "`search_traces` for 100 traces with spans"},
	{"chart_runs", "Search 100 runs, and chart a metric of them"},
	{"export_batch", "One OTLP batch of 100 new traces"},
	{"log_feedback", "Search 20 traces, and log feedback on each"},
	{"resolve_alias", "Resolve a model's alias 20 times"},
	{"load_prompt", "Load a prompt 20 times"},
	{"download_model", "Download a registered model of 8 files"},
	{"short_runs", "20 short runs"},
	{"traced_calls", "30 traced calls"},
	{"train", "A run with 50 steps and 5 files"},
}

//go:embed tasks.py
var script string

// A Client is a Python process that does tasks.
type Client struct {
	process *process.Process
	tasks   io.Writer
	output  *os.File
	results *bufio.Scanner
}

// Start returns a Client once it has stored its data, under names that start with prefix. env
// has the SDK's variables.
func Start(python rig.Python, prefix string, env ...string) (*Client, error) {
	cmd := python.Command("python", "-c", script, prefix)
	cmd.Env = append(append(cmd.Env, "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR=false"), env...)
	tasks, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, stdout, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	cmd.Stdout = stdout
	running, err := process.Start(cmd)
	if _ = stdout.Close(); err != nil { // The process has its own copy.
		return nil, err
	}
	c := &Client{running, tasks, output, bufio.NewScanner(output)}
	if _, err := c.result(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Do does a task, and returns how long it took.
func (c *Client) Do(task Task) (time.Duration, error) {
	_, _ = fmt.Fprintln(c.tasks, task.Name) // If the process has ended, result says why.
	line, err := c.result()
	if err != nil {
		return 0, err
	}
	seconds, err := strconv.ParseFloat(line, 64)
	return time.Duration(seconds * float64(time.Second)), err
}

func (c *Client) result() (string, error) {
	if !c.results.Scan() {
		<-c.process.Exited()
		return "", fmt.Errorf("the tasks have failed:\n%s", c.process.Output())
	}
	return c.results.Text(), nil
}

// Close ends the process.
func (c *Client) Close() {
	c.process.Kill()
	_ = c.output.Close()
}
