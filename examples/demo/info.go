//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/internal/devenv/mlflowserver"
	"github.com/mlgate/mlgate/isolation"
)

const welcome = `
mlgate is ready, keeping teams apart by %s. Open this address and pick an account:

    %s

    a-editor     every verb in team-a
    a-writer     writes in team-a, but cannot move the protected alias champion
    guest        sees and loads one model of team-a, iris-classifier, and nothing else
    b-editor     every verb in team-b
    viewer       reads both
    outsider     may do nothing
    a-pipeline   a service account of team-a; -info FILE writes its token, and the others'

To use the SDK as a-editor, paste this into another terminal:

    export MLFLOW_TRACKING_URI=%[2]s
    export MLFLOW_WORKSPACE=team-a
    export MLFLOW_TRACKING_TOKEN=%s
    '%s' -c 'import mlflow; print([e.name for e in mlflow.search_experiments()])'

"Use from code", at the top of the page, gives any account a credential of its own.

Ctrl-C stops everything.
`

// info is what a person or a script needs to use the demo.
type info struct {
	URL    string            `json:"url"`
	Tokens map[string]string `json:"tokens"`
}

// print greets the user. own is the demo's MLflow, if it has one, whose SDK it then offers.
func (i info) print(mode isolation.Mode, own *mlflowserver.Server) error {
	python := "python3"
	if own != nil {
		python = own.Python.Program("python")
	}
	_, err := fmt.Printf(welcome, mode, i.URL, i.Tokens[demoaccounts.AEditor], python)
	return err
}

// write makes the file appear whole, since scripts wait for it. With no path it does nothing.
func (i info) write(path string) error {
	if path == "" {
		return nil
	}
	data, err := json.Marshal(i)
	if err != nil {
		return err
	}
	data = append(data, '\n')
	if _, err := os.Lstat(path); err == nil {
		return os.WriteFile(path, data, 0o600) // A pipe, a device or a link, which must stay one.
	}
	if err := os.WriteFile(path+".partial", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".partial", path)
}

// removeStaleInfo keeps a script from taking an earlier run's file for a sign of readiness.
// It also reports a folder that does not exist, before the slow start.
func removeStaleInfo(path string) error {
	if path == "" {
		return nil
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("-info: %w", err)
	}
	if file, err := os.Lstat(path); err == nil && file.Mode().IsRegular() {
		return os.Remove(path)
	}
	return nil
}
