// Package faults_test tries the whole chain under outages, at its limits, and with generated requests.
package faults_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
)

// patience ends a wait that has failed. No test depends on anything being quick.
const (
	patience     = 2 * time.Minute
	pollInterval = 20 * time.Millisecond
)

// The tests run one after another, and share these.
var (
	runningMLflow *rig.MLflow
	runningKube   *rig.Kube
)

// asChild, if set, is given the chance to take over a process that a test has started.
var asChild func()

func TestMain(m *testing.M) {
	if asChild != nil {
		asChild()
	}
	slog.SetDefault(slog.New(slog.DiscardHandler)) // The proxy logs each request of an outage.
	code := m.Run()
	var err error
	if runningMLflow != nil {
		err = runningMLflow.Close()
	}
	if runningKube != nil {
		err = errors.Join(err, runningKube.Close())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

func sharedMLflow(t *testing.T) *rig.MLflow {
	t.Helper()
	return mlflowWith(t, rig.MLflowConfig{})
}

// mlflowWith keeps one MLflow running at a time.
func mlflowWith(t *testing.T, cfg rig.MLflowConfig) *rig.MLflow {
	t.Helper()
	if runningMLflow != nil && runningMLflow.Workspaces != cfg.Workspaces {
		require.NoError(t, runningMLflow.Close())
		runningMLflow = nil
	}
	if runningMLflow == nil {
		var err error
		runningMLflow, err = rig.LaunchMLflow(t.Context(), cfg)
		require.NoError(t, err)
	}
	return runningMLflow
}

func sharedKube(t *testing.T) *rig.Kube {
	t.Helper()
	if runningKube == nil {
		var err error
		runningKube, err = rig.LaunchKube(t.Context(), rig.KubeConfig{})
		require.NoError(t, err)
		require.NoError(t, runningKube.Apply(t.Context(), demoaccounts.RBAC))
	}
	return runningKube
}

// await polls until done reports true. Unlike testify's, it starts no goroutine.
func await(ctx context.Context, done func() bool) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for !done() {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(pollInterval):
		}
	}
	return true
}
