// Package faults_test tries the whole chain under outages, at its limits, and with generated requests.
package faults_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
)

var wait = rig.Waiter{Timeout: 2 * time.Minute, Interval: 20 * time.Millisecond}

// The tests run one after another, and share these.
var (
	tagsMLflow = rig.Share(launchOwnMLflow)
	demoKube   = rig.Share(launchDemoKube)
)

// asChild, if set, is given the chance to take over a process that a test has started.
var asChild func()

func TestMain(m *testing.M) {
	if asChild != nil {
		asChild()
	}
	slog.SetDefault(slog.New(slog.DiscardHandler)) // The proxy logs each request of an outage.
	rig.Main(m, tagsMLflow, demoKube)
}

// launchOwnMLflow borrows none, since requests that these tests abandon may still write to it later.
func launchOwnMLflow(ctx context.Context) (*rig.MLflow, error) {
	return rig.LaunchMLflow(ctx, rig.MLflowConfig{})
}

func launchDemoKube(ctx context.Context) (*rig.Kube, error) {
	kube, err := rig.LaunchKube(ctx, rig.KubeConfig{})
	if err != nil {
		return nil, err
	}
	if err := kube.Apply(ctx, demoaccounts.RBAC); err != nil {
		return nil, errors.Join(err, kube.Close())
	}
	return kube, nil
}
