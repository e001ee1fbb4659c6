package rig

import (
	"cmp"
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/mlflowserver"
)

// An MLflowVersion is a release of MLflow that can be installed.
type MLflowVersion = mlflowserver.Version

// The versions.
const (
	MLflow3                 = mlflowserver.Latest
	MLflow3BeforeWorkspaces = mlflowserver.BeforeWorkspaces
	MLflow2                 = mlflowserver.Latest2
)

// MLflowConfig describes a server. The zero value is [MLflow3] on SQLite, with no workspaces.
type MLflowConfig struct {
	Version    MLflowVersion
	Workspaces bool
	// Postgres gives it a PostgreSQL server of its own instead of SQLite.
	Postgres bool
	// Jobs starts MLflow's job workers, which are costly.
	Jobs bool
	// Flags are added to "mlflow server", and win over the rig's own.
	Flags []string
	// Env holds further variables, as "NAME=value".
	Env []string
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

	server   *mlflowserver.Server
	postgres *Postgres
}

// StartMLflow starts a server with no data, for the length of a test.
func StartMLflow(t testing.TB, cfg MLflowConfig) *MLflow {
	t.Helper()
	m, err := LaunchMLflow(t.Context(), cfg)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	return m
}

// LaunchMLflow starts a server with no data. The context bounds only the start.
func LaunchMLflow(ctx context.Context, cfg MLflowConfig) (_ *MLflow, err error) {
	m := &MLflow{Version: cmp.Or(cfg.Version, MLflow3), Workspaces: cfg.Workspaces}
	if cfg.Postgres {
		if m.postgres, err = LaunchPostgres(ctx); err != nil {
			return nil, err
		}
		m.StoreURI = m.postgres.URI
	}
	m.server, err = mlflowserver.Start(ctx, mlflowserver.Config{
		Version: m.Version, Workspaces: cfg.Workspaces, Jobs: cfg.Jobs,
		StoreURI: m.StoreURI, Flags: cfg.Flags, Env: cfg.Env,
	})
	if err != nil {
		return nil, errors.Join(err, m.Close())
	}
	m.URL, m.Dir, m.StoreURI, m.Python = m.server.URL, m.server.Dir, m.server.StoreURI, m.server.Python
	return m, nil
}

// Log returns the end of what the server has printed.
func (m *MLflow) Log() string { return m.server.Output() }

// Close stops the server and removes its data. It may be called more than once.
func (m *MLflow) Close() (err error) {
	if m.server != nil {
		err = m.server.Close()
	}
	if m.postgres != nil {
		err = errors.Join(err, m.postgres.Close())
	}
	return err
}
