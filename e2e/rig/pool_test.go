//go:build slow

package rig

import (
	"context"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAPoolLendsAServerAgainWithNoData(t *testing.T) {
	dir, err := os.MkdirTemp("", "pool-") //nolint:usetesting // A socket's path must be short.
	require.NoError(t, err)
	defer os.RemoveAll(dir)
	listener, err := net.Listen("unix", filepath.Join(dir, "socket"))
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- new(Pool).Serve(ctx, listener) }()
	t.Setenv(PoolVariable, listener.Addr().String())

	const file = "/api/2.0/mlflow-artifacts/artifacts/1/f.txt"
	var urls []string
	for range 2 {
		mlflow := StartMLflow(t, MLflowConfig{Version: MLflow2})
		c := mlflow.Caller(t)
		assert.Equal(t, "1", c.NewExperiment("only one"))
		assert.NotEqual(t, http.StatusOK, c.Do("GET "+file).Status)
		c.Must("PUT " + file + " text")
		c.Must("GET " + file)
		urls = append(urls, mlflow.URL)
		require.NoError(t, mlflow.Close())
	}
	assert.Equal(t, urls[0], urls[1])

	stop()
	require.NoError(t, <-served)
	wait := Waiter{Timeout: time.Minute, Interval: 50 * time.Millisecond}
	wait.Until(t, "the server has stopped", func() bool {
		conn, err := net.Dial("tcp", strings.TrimPrefix(urls[0], "http://"))
		return err != nil || conn.Close() != nil
	})
}
