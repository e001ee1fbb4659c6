//go:build slow

package faults_test

import (
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func noise(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }

func digest(t *testing.T, r io.Reader) []byte {
	h := sha256.New()
	_, err := io.Copy(h, r)
	require.NoError(t, err)
	return h.Sum(nil)
}

func TestLargeFilesStreamThrough(t *testing.T) {
	const (
		uploadBytes, downloadBytes = 1 << 30, 500 << 20
		maxGrowth                  = 64 << 20
	)
	mlflow := tagsMLflow.Get(t)
	c := startChild(t, mlflow.URL)
	experiment, run := c.editor.newRun(t)
	path := experiment + "/" + run + "/artifacts/weights.bin"
	stored := filepath.Join(mlflow.Dir, "artifacts", path)
	before := c.peakMemory(t)

	got := readResponse(c.editor.open(t.Context(), request{method: http.MethodPut, path: artifacts + path}, noise(uploadBytes)))
	require.Equal(t, http.StatusOK, got.status, got)
	file, err := os.Open(stored)
	require.NoError(t, err)
	defer os.Remove(stored)
	defer file.Close()
	assert.Equal(t, digest(t, noise(uploadBytes)), digest(t, file))

	require.NoError(t, os.Truncate(stored, downloadBytes))
	resp, err := c.editor.open(t.Context(), get(artifacts+path), nil)
	require.NoError(t, err)
	defer resp.Body.Close()
	require.Equal(t, http.StatusOK, resp.StatusCode)
	assert.Equal(t, digest(t, noise(downloadBytes)), digest(t, resp.Body))

	growth := c.peakMemory(t) - before
	assert.Less(t, growth, uint64(maxGrowth))
	t.Logf("the peak of resident memory grew by %d KiB", growth>>10)
}
