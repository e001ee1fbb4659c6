package operate_test

import (
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// A training is the stock SDK with one run open. It retries nothing.
type training struct {
	t       *testing.T
	sdk     *process.Process
	input   io.WriteCloser
	printed transcript
	steps   int
}

// startTraining gives a shell the pasted lines first.
func startTraining(t *testing.T, mlflow *rig.MLflow, pasted string, env ...string) *training {
	tr, python := &training{t: t}, mlflow.Python.Command("python")
	cmd := exec.Command("sh", "-ec", pasted+"\nexec \"$0\" testdata/train.py", python.Path)
	cmd.Env, cmd.Stdout = append(append(python.Env, "MLFLOW_HTTP_REQUEST_MAX_RETRIES=0"), env...), &tr.printed
	var err error
	tr.input, err = cmd.StdinPipe()
	require.NoError(t, err)
	tr.sdk, err = process.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(func() { tr.sdk.Stop() })
	return tr
}

func (tr *training) step() {
	tr.t.Helper()
	_, err := io.WriteString(tr.input, "\n")
	require.NoError(tr.t, err)
	require.NoError(tr.t, tr.sdk.Await(tr.t.Context(), func() bool { return strings.Contains(tr.printed.String(), fmt.Sprintln("logged", tr.steps)) }))
	tr.steps++
}

// finish returns whose run it was.
func (tr *training) finish() string {
	tr.t.Helper()
	require.NoError(tr.t, tr.input.Close())
	<-tr.sdk.Exited()
	_, user, finished := strings.Cut(tr.printed.String(), fmt.Sprintf("FINISHED with %d steps by ", tr.steps))
	require.True(tr.t, finished, tr.printed.String()+tr.sdk.Output())
	return strings.TrimSpace(user)
}
