package sequences

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// A collector runs "mlflow gc" in one process, since importing MLflow takes seconds.
type collector struct {
	process *process.Process
	start   io.Writer
	done    *bufio.Scanner
}

func startCollector(t *testing.T, mlflow *rig.MLflow) *collector {
	cmd := mlflow.Python.Command("python", "testdata/collect.py", "--backend-store-uri", mlflow.StoreURI)
	cmd.Env = append(cmd.Env, "MLFLOW_TRACKING_URI="+mlflow.URL)
	if mlflow.Workspaces {
		cmd.Args = append(cmd.Args, "--all-workspaces")
	}
	start, err := cmd.StdinPipe()
	require.NoError(t, err)
	done, out, err := os.Pipe()
	require.NoError(t, err)
	defer out.Close()
	cmd.Stdout = out
	p, err := process.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		p.Kill()
		done.Close()
	})
	return &collector{p, start, bufio.NewScanner(done)}
}

func (c *collector) run() error {
	if _, err := fmt.Fprintln(c.start); err != nil || !c.done.Scan() {
		<-c.process.Exited()
		return fmt.Errorf("mlflow gc failed:\n%s", c.process.Output())
	}
	return nil
}

// collectGarbage is the one step that may change what the other team reads, so it does its own checks.
func (m *team) collectGarbage() bool {
	viewer{m}.refreshView()
	before := m.storedFiles()
	require.NoError(m.t, m.gc.run())
	after := m.storedFiles()

	for path, writer := range m.writers {
		if after[path] == before[path] {
			continue
		}
		if !slices.ContainsFunc(m.teams[:], func(t *team) bool { return t.hasDeleted(path, writer) }) {
			m.t.Errorf("gc has removed %s, which %s did not delete", path, writer)
		}
		delete(m.writers, path)
	}
	for _, t := range m.teams {
		before, collected := t.view, t.forgetDeleted()
		t.view = nil
		viewer{t}.refreshView()
		viewer{t}.checkOnlyDeletedRemoved(before, collected)
	}
	return true
}

// hasDeleted reports whether the team has deleted the entry that holds a file.
func (m *team) hasDeleted(path string, writer *team) bool {
	return slices.ContainsFunc(m.entries, func(e *entry) bool {
		return (e.state == deleted || e.experiment.state == deleted) && isUnder(path, e.folder()) && (m.owns(writer) || writer == e.creator)
	})
}

// forgetDeleted marks what was deleted as gone, and returns its IDs.
func (m *team) forgetDeleted() (ids []string) {
	for _, e := range m.experiments {
		if e.state == deleted {
			e.state, ids = gone, append(ids, e.id)
		}
	}
	for _, e := range m.entries {
		if e.state == deleted {
			e.state, ids = gone, append(ids, e.id)
		}
	}
	return ids
}
