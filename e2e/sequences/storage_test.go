package sequences

import (
	"crypto/md5"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// storage is what lies behind MLflow. Unlike a view, it has the files that gc leaves behind.
type storage struct {
	database uint64
	// files has the ETag of each path.
	files map[string]string
}

func (s storage) equal(other storage) bool {
	return s.database == other.database && maps.Equal(s.files, other.files)
}

func (w *world) storage() storage {
	revision, err := w.mlflow.DatabaseRevision(w.t.Context())
	require.NoError(w.t, err)
	return storage{revision, w.storedFiles()}
}

func (w *world) storedFiles() map[string]string {
	keys, err := w.mlflow.Bucket.Files()
	require.NoError(w.t, err)
	files := make(map[string]string, len(keys))
	for key, etag := range keys {
		files[strings.TrimPrefix(key, rig.ProxiedPrefix+"/")] = strings.Trim(etag, `"`)
	}
	return files
}

func etag(content string) string { return fmt.Sprintf("%x", md5.Sum([]byte(content))) }

func isUnder(path, folder string) bool { return strings.HasPrefix(path, folder+"/") }

// checkWrites checks that the team's step has touched only its own files, and records the new ones.
func (m *team) checkWrites(before, after map[string]string) {
	m.t.Helper()
	for path, etag := range before {
		if writer := m.writers[path]; after[path] != etag && writer != nil && !m.owns(writer) {
			m.t.Errorf("%s has changed or removed %s, a file of %s", m.namespace, path, writer)
		}
		if after[path] == "" {
			delete(m.writers, path)
		}
	}
	for path := range after {
		if before[path] != "" {
			continue
		}
		m.writers[path] = m
		if !m.hasFolderOf(path) {
			m.t.Errorf("%s has written %s, which is outside its folders", m, path)
		}
	}
}

// hasFolderOf reports whether path is in one of the team's experiments. An entry keeps its
// folder after gc, since a version may still have its files there.
func (m *team) hasFolderOf(path string) bool {
	return slices.ContainsFunc(m.experiments, func(e *experiment) bool { return e.exists() && isUnder(path, e.folder) }) ||
		slices.ContainsFunc(m.entries, func(e *entry) bool { return e.experiment.state != released && isUnder(path, e.folder()) })
}
