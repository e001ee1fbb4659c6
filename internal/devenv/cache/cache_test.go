//go:build unix

package cache_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/cache"
)

func useEmptyCache(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
}

func write(_ context.Context, path string) error { return os.WriteFile(path, []byte("whole"), 0o600) }

func TestManyCallersBuildOnce(t *testing.T) {
	useEmptyCache(t)
	var builds atomic.Int32
	entry := cache.Entry{Name: "bin/tool", Build: func(ctx context.Context, path string) error {
		builds.Add(1)
		return write(ctx, path)
	}}
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			path, err := cache.Ensure(t.Context(), entry)
			assert.NoError(t, err)
			assert.FileExists(t, path)
		})
	}
	callers.Wait()
	assert.EqualValues(t, 1, builds.Load())
}

func TestAFailedBuildIsNotTakenForFinished(t *testing.T) {
	useEmptyCache(t)
	broken := errors.New("broken")
	entry := cache.Entry{Name: "tool", Build: func(ctx context.Context, path string) error {
		return errors.Join(write(ctx, path), broken)
	}}
	for range 2 {
		_, err := cache.Ensure(t.Context(), entry)
		assert.ErrorIs(t, err, broken)
	}
}

func TestAnInterruptedBuildIsStartedAfresh(t *testing.T) {
	useEmptyCache(t)
	entry := cache.Entry{
		Name: "env", InPlace: true,
		Valid: func(dir string) bool {
			_, err := os.Stat(filepath.Join(dir, "finished"))
			return err == nil
		},
		Build: func(ctx context.Context, dir string) error {
			return errors.Join(os.Mkdir(dir, 0o700), write(ctx, filepath.Join(dir, "finished")))
		},
	}
	dir, err := cache.Ensure(t.Context(), entry)
	require.NoError(t, err)
	require.NoError(t, os.Rename(filepath.Join(dir, "finished"), filepath.Join(dir, "leftover")))

	_, err = cache.Ensure(t.Context(), entry)
	require.NoError(t, err)
	assert.FileExists(t, filepath.Join(dir, "finished"))
	assert.NoFileExists(t, filepath.Join(dir, "leftover"))
}

func TestWaitingForALockCanBeCancelled(t *testing.T) {
	useEmptyCache(t)
	unlock, err := cache.Lock(t.Context(), "tool")
	require.NoError(t, err)
	defer unlock()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = cache.Ensure(ctx, cache.Entry{Name: "tool", Build: write})
	assert.ErrorIs(t, err, context.Canceled)
}
