package rig

import (
	"bytes"
	"context"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/mlflowserver"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/internal/devenv/pyenv"
)

// A Python is an installed virtual environment. Its Command method prepares any of its
// programs to run without the user's own settings for MLflow, Descope or a cloud.
type Python = pyenv.Env

// MLflowPython returns the environment of an MLflow version. It also holds scikit-learn and,
// except for [MLflowsBetween], boto3, psycopg2, PyMySQL and OpenTelemetry's HTTP exporter.
func MLflowPython(ctx context.Context, version MLflowVersion) (Python, error) {
	return mlflowserver.Install(ctx, version, os.Stderr)
}

// ToolsPython returns the environment of ruff, mypy, pytest, build and Descope's SDK.
func ToolsPython(ctx context.Context) (Python, error) {
	return pyenv.Install(ctx, "tools", os.Stderr)
}

// RunPython runs "python args..." with further variables, each "NAME=value", and returns
// its standard output. If it fails, so does the test, showing its standard error.
func RunPython(t testing.TB, python Python, env []string, args ...string) []byte {
	t.Helper()
	output, err := PythonOutput(t.Context(), python, env, args...)
	require.NoError(t, err)
	return output
}

// PythonOutput is [RunPython] for a script that may fail, or for use outside a test.
func PythonOutput(ctx context.Context, python Python, env []string, args ...string) ([]byte, error) {
	// The SDK leaves its downloads in the temporary folder.
	scratch, err := os.MkdirTemp("", "mlgate-python-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	var stdout bytes.Buffer
	cmd := python.Command("python", args...)
	cmd.Env = append(append(cmd.Env, "TMPDIR="+scratch), env...)
	cmd.Stdout = &stdout
	err = process.Run(ctx, cmd)
	return stdout.Bytes(), err
}
