package rig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/mlflowserver"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// An MLflowVersion is a release of MLflow that can be installed.
type MLflowVersion = mlflowserver.Version

// The versions.
const (
	MLflow3                 = mlflowserver.Latest
	MLflow3BeforeWorkspaces = mlflowserver.BeforeWorkspaces
	MLflow2                 = mlflowserver.Latest2
)

// FixedSetOrder makes messages that list a Python set the same in every process. Every server has it.
const FixedSetOrder = "PYTHONHASHSEED=0"

// MLflowConfig describes a server. The zero value is [MLflow3] on SQLite, with no workspaces.
type MLflowConfig struct {
	Version    MLflowVersion
	Workspaces bool
	// Database is started for it alone, unless it is [SQLite].
	Database Database
	// S3 keeps its files in a [Bucket] of its own, under [ProxiedPrefix], instead of on disk.
	S3 bool
	// Jobs starts MLflow's job workers, which are costly.
	Jobs bool
	// Flags are added to "mlflow server", and win over the rig's own.
	Flags []string
	// Env holds further variables, as "NAME=value".
	Env []string
}

// String names the configuration in a form that suits a subtest, such as "3.18.2-SQLite-tags".
func (c MLflowConfig) String() string {
	mode := "tags"
	if c.Workspaces {
		mode = "workspaces"
	}
	return fmt.Sprintf("%s-%s-%s", cmp.Or(c.Version, MLflow3), c.Database, mode)
}

// An MLflow is a running stock MLflow server on loopback.
type MLflow struct {
	// URL is its address, such as "http://127.0.0.1:41234".
	URL string
	// Dir holds its SQLite file, mlflow.db, and its files, under artifacts.
	Dir string
	// StoreURI is its database, as MLflow's commands take it.
	StoreURI string
	// Python has the SDK of the same version.
	Python     Python
	Version    MLflowVersion
	Workspaces bool
	// Bucket is nil without [MLflowConfig.S3].
	Bucket *Bucket

	server   *mlflowserver.Server
	database *databaseServer
	// giveBack is set, instead of server, if it is from a [Pool].
	giveBack func() error
}

// BorrowMLflow is [LaunchMLflow], but takes the server from the [Pool] if there is one, and cfg has
// only a version. Other servers have state in their process, or elsewhere.
func BorrowMLflow(ctx context.Context, cfg MLflowConfig) (*MLflow, error) {
	if pool := os.Getenv(PoolVariable); pool != "" && reflect.DeepEqual(cfg, MLflowConfig{Version: cfg.Version}) {
		return borrowFrom(ctx, pool, cmp.Or(cfg.Version, MLflow3))
	}
	return LaunchMLflow(ctx, cfg)
}

// StartMLflow is [BorrowMLflow] for the length of a test.
func StartMLflow(t testing.TB, cfg MLflowConfig) *MLflow {
	t.Helper()
	m, err := BorrowMLflow(t.Context(), cfg)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	return m
}

// LaunchMLflow starts a server with no data. The context bounds only the start.
func LaunchMLflow(ctx context.Context, cfg MLflowConfig) (_ *MLflow, err error) {
	m := &MLflow{Version: cmp.Or(cfg.Version, MLflow3), Workspaces: cfg.Workspaces}
	if cfg.Database != SQLite {
		if m.database, err = launchDatabase(ctx, cfg.Database); err != nil {
			return nil, err
		}
		m.StoreURI = m.database.uri
	}
	if cfg.S3 {
		if m.Bucket, err = launchBucket(); err != nil {
			return nil, errors.Join(err, m.Close())
		}
		cfg.Flags = append([]string{"--artifacts-destination", "s3://" + BucketName + "/" + ProxiedPrefix}, cfg.Flags...)
		cfg.Env = append(m.Bucket.Env(), cfg.Env...)
	}
	m.server, err = mlflowserver.Start(ctx, mlflowserver.Config{
		Version: m.Version, Workspaces: cfg.Workspaces, Jobs: cfg.Jobs,
		StoreURI: m.StoreURI, Flags: cfg.Flags, Env: append([]string{FixedSetOrder}, cfg.Env...),
	})
	if err == nil && cfg.Database == MariaDBUnicode && cfg.Workspaces {
		err = m.database.allowMixedCollations(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, m.Close())
	}
	m.URL, m.Dir, m.StoreURI, m.Python = m.server.URL, m.server.Dir, m.server.StoreURI, m.server.Python
	return m, nil
}

// GC runs "mlflow gc" as docs/maintenance.md says to, with further arguments.
func (m *MLflow) GC(ctx context.Context, args ...string) error {
	cmd := m.Python.Command("mlflow", append([]string{"gc", "--backend-store-uri", m.StoreURI}, args...)...)
	cmd.Dir = m.Dir
	cmd.Env = append(cmd.Env, "MLFLOW_TRACKING_URI="+m.URL) // MLflow 2 has no flag for it.
	if m.Bucket != nil {
		cmd.Env = append(cmd.Env, m.Bucket.Env()...)
	}
	return process.Run(ctx, cmd)
}

// Log returns the end of what the server has printed. It must not be a borrowed one.
func (m *MLflow) Log() string { return m.server.Output() }

// Close stops the server and removes its data. It may be called more than once.
func (m *MLflow) Close() (err error) {
	if m.giveBack != nil {
		return m.giveBack()
	}
	if m.server != nil {
		err = m.server.Close()
	}
	if m.database != nil {
		err = errors.Join(err, m.database.close())
	}
	if m.Bucket != nil {
		m.Bucket.server.Close()
	}
	return err
}
