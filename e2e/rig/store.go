package rig

import (
	_ "embed"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

//go:embed store.py
var storeScript string

// A Store reads MLflow's SQLite database and its files on disk directly, to show what has changed.
type Store struct {
	queries *json.Encoder
	results *json.Decoder
}

// OpenStore opens the server's data for the length of a test.
func (m *MLflow) OpenStore(t testing.TB) Store {
	t.Helper()
	cmd := m.Python.Command("python", "-c", storeScript, m.Dir)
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
	return Store{json.NewEncoder(input), json.NewDecoder(output)}
}

// Read returns a line for each row and file that belongs to or points at one of ids. With
// none, it returns all, with the schema and the folders.
func (s Store) Read(t require.TestingT, ids ...string) (lines []string) {
	require.NoError(t, s.queries.Encode(append([]string{}, ids...)))
	require.NoError(t, s.results.Decode(&lines))
	require.NotEmpty(t, lines)
	return lines
}
