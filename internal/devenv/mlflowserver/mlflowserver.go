//go:build unix

// Package mlflowserver installs and runs a stock MLflow server on loopback, for the demo
// and the end-to-end tests.
package mlflowserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/internal/devenv/pyenv"
)

// A Version is a release of MLflow that can be installed.
type Version string

// The versions.
const (
	Latest           Version = "3.18.2"
	BeforeWorkspaces Version = "3.9.0"
	Latest2          Version = "2.22.5"
)

// Between returns the other versions, oldest first. Each is the last patch of its minor version,
// and its environment has nothing but MLflow's own requirements.
func Between() []Version {
	return []Version{"3.1.4", "3.4.0", "3.6.0", "3.10.1", "3.12.2", "3.14.0", "3.16.1"}
}

// AtLeast reports whether v is major.minor or later. The empty Version is [Latest].
func (v Version) AtLeast(major, minor int) bool {
	var ownMajor, ownMinor int
	_, err := fmt.Sscanf(string(cmp.Or(v, Latest)), "%d.%d", &ownMajor, &ownMinor)
	return err == nil && (ownMajor > major || ownMajor == major && ownMinor >= minor)
}

// HasWorkspaces reports whether the server takes --enable-workspaces, and the SDK MLFLOW_WORKSPACE.
func (v Version) HasWorkspaces() bool { return v.AtLeast(3, 10) }

const (
	startTimeout = 10 * time.Minute
	databaseFile = "mlflow.db"

	migrateScript = `import sys, sqlalchemy
from mlflow.store.db.utils import _initialize_tables
_initialize_tables(sqlalchemy.create_engine("sqlite:///" + sys.argv[1]))`
)

// Config describes a server. The zero Config is the latest version on SQLite.
type Config struct {
	Version    Version
	Workspaces bool
	// Jobs starts MLflow's job workers, which are several more copies of MLflow in memory.
	// They run in the environment of [InstallJobs], so Version must be [Latest].
	Jobs bool
	// StoreURI is the database. Empty means a new SQLite file.
	StoreURI string
	// Flags are added to "mlflow server", and win over those set here.
	Flags []string
	// Env holds further variables, as "NAME=value".
	Env []string
	// Progress is told about an installation. Nil means standard error.
	Progress io.Writer
}

// A Server is a running MLflow.
type Server struct {
	// URL is its address, such as "http://127.0.0.1:41234".
	URL string
	// Dir holds its SQLite file, mlflow.db, and its files, under artifacts.
	Dir string
	// StoreURI is its database.
	StoreURI string
	// Python is the environment that it runs in, with the SDK of the same version.
	Python pyenv.Env

	*process.Process
}

// Install returns the environment of an MLflow version, after installing it if need be.
func Install(ctx context.Context, version Version, progress io.Writer) (pyenv.Env, error) {
	return pyenv.Install(ctx, "mlflow-"+string(cmp.Or(version, Latest)), progress)
}

// InstallJobs is [Install] for [Latest] with the libraries that its jobs import.
func InstallJobs(ctx context.Context, progress io.Writer) (pyenv.Env, error) {
	return pyenv.Install(ctx, "mlflow-"+string(Latest)+"-jobs", progress)
}

func (cfg Config) install(ctx context.Context) (pyenv.Env, error) {
	progress := cmp.Or[io.Writer](cfg.Progress, os.Stderr)
	switch {
	case !cfg.Jobs:
		return Install(ctx, cfg.Version, progress)
	case cmp.Or(cfg.Version, Latest) != Latest:
		return pyenv.Env{}, fmt.Errorf("job workers need MLflow %s, not %s", Latest, cfg.Version)
	}
	return InstallJobs(ctx, progress)
}

// Start returns a server with no data, once it answers. The context bounds only the start.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	python, err := cfg.install(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "mlgate-mlflow-")
	if err != nil {
		return nil, err
	}
	s := &Server{Dir: dir, StoreURI: cfg.StoreURI, Python: python}
	if err := s.start(ctx, cfg); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return s, nil
}

// Close stops the server and removes its data.
func (s *Server) Close() error {
	s.Kill() // There is nothing to save, and a graceful stop takes seconds.
	return os.RemoveAll(s.Dir)
}

func (s *Server) start(ctx context.Context, cfg Config) (err error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	if s.StoreURI == "" {
		if s.StoreURI, err = s.newDatabase(ctx); err != nil {
			return err
		}
	}
	return s.launch(ctx, cfg)
}

// newDatabase copies an empty database, so that MLflow's migrations run only once.
func (s *Server) newDatabase(ctx context.Context) (uri string, err error) {
	template, err := cache.Ensure(ctx, cache.Entry{
		Name: "databases/" + filepath.Base(s.Python.Dir) + ".db",
		Build: func(ctx context.Context, path string) error {
			return process.Run(ctx, s.Python.Command("python", "-c", migrateScript, path))
		},
	})
	if err != nil {
		return "", err
	}
	data, err := os.ReadFile(template)
	if err != nil {
		return "", err
	}
	path := filepath.Join(s.Dir, databaseFile)
	return "sqlite:///" + path, os.WriteFile(path, data, 0o600)
}

func (s *Server) launch(ctx context.Context, cfg Config) error {
	port, err := process.FreePort()
	if err != nil {
		return err
	}
	s.URL = "http://127.0.0.1:" + port
	cmd := s.Python.Command("mlflow", "server", "--host", "127.0.0.1", "--port", port, "--workers", "1",
		"--backend-store-uri", s.StoreURI, "--artifacts-destination", filepath.Join(s.Dir, "artifacts"))
	if cfg.Workspaces {
		cmd.Args = append(cmd.Args, "--enable-workspaces")
	}
	cmd.Args = append(cmd.Args, cfg.Flags...)
	cmd.Dir = s.Dir
	cmd.Env = append(cmd.Env, "TMPDIR="+s.Dir, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION="+strconv.FormatBool(cfg.Jobs))
	if cfg.Jobs {
		// By default litellm downloads its price list, and dspy keeps a cache in the home folder.
		cmd.Env = append(cmd.Env, "LITELLM_LOCAL_MODEL_COST_MAP=True", "DSPY_CACHEDIR="+filepath.Join(s.Dir, "dspy"))
	}
	cmd.Env = append(cmd.Env, cfg.Env...)
	if s.Process, err = process.Start(cmd); err != nil {
		return err
	}
	return s.Await(ctx, func() bool { return s.answers(ctx) })
}

// answers takes any status, because --static-prefix moves /health.
func (s *Server) answers(ctx context.Context) bool {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL+"/health", nil)
	if err != nil {
		return false
	}
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	return err == nil && resp.Body.Close() == nil
}
