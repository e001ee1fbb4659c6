//go:build unix

package mlflowserver

import (
	"bytes"
	"context"
	"os"
	"path/filepath"

	"github.com/mlgate/mlgate/internal/devenv/process"
)

// SQLite's backup takes the locks, and tells the server's open connections to drop what they have cached.
const restoreScript = `import sqlite3, sys
snapshot = sqlite3.connect(":memory:")
snapshot.deserialize(sys.stdin.buffer.read())
snapshot.backup(sqlite3.connect(sys.argv[1], timeout=60))`

// Snapshot returns a function that restores the SQLite database to its present state, and removes
// all other files, while the server keeps running. No request may be in progress at either time.
func (s *Server) Snapshot() (restore func(context.Context) error, _ error) {
	database := filepath.Join(s.Dir, databaseFile)
	data, err := os.ReadFile(database)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) error {
		cmd := s.Python.Command("python", "-c", restoreScript, database)
		cmd.Stdin = bytes.NewReader(data)
		if err := process.Run(ctx, cmd); err != nil {
			return err
		}
		entries, err := os.ReadDir(s.Dir)
		for _, entry := range entries {
			if err == nil && entry.Name() != databaseFile {
				err = os.RemoveAll(filepath.Join(s.Dir, entry.Name()))
			}
		}
		return err
	}, nil
}
