package faults_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A store reads MLflow's database and files directly.
type store struct {
	questions *json.Encoder
	answers   *json.Decoder
}

func openStore(t *testing.T, mlflow *rig.MLflow) store {
	cmd := mlflow.Python.Command("python", "testdata/state.py", mlflow.Dir)
	cmd.Stderr = t.Output()
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		assert.NoError(t, input.Close())
		assert.NoError(t, cmd.Wait())
	})
	return store{json.NewEncoder(input), json.NewDecoder(output)}
}

// read returns a line for each row and file that belongs to or points at one of ids. With
// none, it returns all.
func (s store) read(t tester, ids ...string) (lines []string) {
	t.Helper()
	require.NoError(t, s.questions.Encode(append([]string{}, ids...)))
	require.NoError(t, s.answers.Decode(&lines))
	require.NotEmpty(t, lines)
	return lines
}
