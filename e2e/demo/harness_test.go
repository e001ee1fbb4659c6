// Package demo_test runs examples/demo as a person or a script would.
package demo_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

var binary = rig.ShareProgram("./examples/demo")

func TestMain(m *testing.M) { rig.Main(m, binary) }

// A demo is a running examples/demo.
type demo struct {
	// URL and Tokens are from its -info file.
	URL    string            `json:"url"`
	Tokens map[string]string `json:"tokens"`

	process  *process.Process
	cmd      *exec.Cmd
	infoFile string
	// tempDir is its TMPDIR.
	tempDir string
}

// launch starts the demo, and does not wait for it.
func launch(t *testing.T, flags ...string) *demo {
	t.Helper()
	d := &demo{infoFile: filepath.Join(t.TempDir(), "info.json"), tempDir: t.TempDir()}
	d.cmd = exec.Command(binary.Get(t).Path, append([]string{"-listen", "127.0.0.1:0", "-info", d.infoFile}, flags...)...)
	d.cmd.Env = append(os.Environ(), "TMPDIR="+d.tempDir)
	var err error
	d.process, err = process.Start(d.cmd)
	require.NoError(t, err)
	t.Cleanup(d.process.Stop)
	return d
}

// start starts the demo, and waits for its -info file.
func start(t *testing.T, flags ...string) *demo {
	t.Helper()
	d := launch(t, flags...)
	var info []byte
	require.NoError(t, d.process.Await(t.Context(), func() bool {
		var err error
		info, err = os.ReadFile(d.infoFile)
		return err == nil
	}))
	require.NoError(t, json.Unmarshal(info, d))
	return d
}

func (d *demo) caller(t *testing.T, account, namespace string) rig.Caller {
	return rig.NewCaller(t, d.URL).WithToken(d.Tokens[account]).WithNamespace(namespace)
}

type contents struct {
	Experiments, Models []string
	Runs                int
}

// contents returns what the viewer finds in a namespace.
func (d *demo) contents(t *testing.T, namespace string) (found contents) {
	t.Helper()
	type named struct {
		Name string
		ID   string `json:"experiment_id"`
	}
	viewer := d.caller(t, "viewer", namespace)
	search := func(list, line string, args ...any) []named {
		var lists map[string][]named
		viewer.Decode(&lists, line, args...)
		return lists[list]
	}
	for _, experiment := range search("experiments", `POST experiments/search {"max_results": 100, "filter": "name != 'Default'"}`) {
		found.Experiments = append(found.Experiments, experiment.Name)
		found.Runs += len(search("runs", `POST runs/search {"experiment_ids": [%q]}`, experiment.ID))
	}
	for _, model := range search("registered_models", "GET registered-models/search") {
		found.Models = append(found.Models, model.Name)
	}
	return found
}

// mlflowGroup returns the process group of the demo's MLflow, or "" if that is not running.
func (d *demo) mlflowGroup(t require.TestingT) string {
	for group, commands := range processGroups(t) {
		if strings.Contains(commands, "mlflow server") && strings.Contains(commands, d.tempDir) {
			return group
		}
	}
	return ""
}

// processGroups returns the command lines of all live processes, by process group.
func processGroups(t require.TestingT) map[string]string {
	table, err := exec.Command("ps", "-A", "-ww", "-o", "pgid=,stat=,args=").Output()
	require.NoError(t, err)
	groups := map[string]string{}
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > 1 && !strings.HasPrefix(fields[1], "Z") {
			groups[fields[0]] += line
		}
	}
	return groups
}
