package rig

import (
	"context"
	"errors"
	"hash/maphash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

var revisionSeed = maphash.MakeSeed()

// DatabaseRevision returns a number that changes when any row of MLflow's database does, and
// not when it is only read. It is cheap enough to call around every request, but is not safe
// for concurrent use.
func (m *MLflow) DatabaseRevision(ctx context.Context) (uint64, error) {
	if m.database != nil {
		return m.database.revision(ctx)
	}
	// SQLite writes to its files only when a row changes. It counts those writes in the header, or else keeps a log.
	path := filepath.Join(m.Dir, "mlflow.db")
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	header := make([]byte, 100)
	if _, err := io.ReadFull(file, header); err != nil {
		return 0, err
	}
	log, err := os.ReadFile(path + "-wal")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	return maphash.Bytes(revisionSeed, slices.Concat(header, log)), nil
}
