// Package operate_test runs the real binary as an operator would: serve, doctor and adopt,
// against real MLflow servers, a real API server, Chromium and oauth2-proxy.
//
// The tests share what is costly to start, and only one MLflow runs at a time. So they do
// not run in parallel.
package operate_test

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/mlgatetest"
)

const (
	patience = 3 * time.Minute
	interval = 50 * time.Millisecond
)

var (
	// binDir holds the binary, and nothing else.
	binDir string
	shared struct {
		mlflow   *rig.MLflow
		kube     *rig.Kube
		chromium *rig.Chromium
	}
)

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) (err error) {
	if binDir, err = os.MkdirTemp("", "mlgate-operate-"); err != nil {
		return err
	}
	defer os.RemoveAll(binDir)
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", binDir, "./cmd/mlgate")
	build.Dir = "../.."
	if err := process.Run(context.Background(), build); err != nil {
		return err
	}
	if m.Run() != 0 {
		err = errors.New("tests failed")
	}
	if shared.kube != nil {
		err = errors.Join(err, shared.kube.Close())
	}
	if shared.chromium != nil {
		err = errors.Join(err, shared.chromium.Close())
	}
	return errors.Join(err, closeSharedMLflow())
}

func closeSharedMLflow() error {
	mlflow := shared.mlflow
	if shared.mlflow = nil; mlflow == nil {
		return nil
	}
	return mlflow.Close()
}

func launchOnce[T any](t *testing.T, part **T, launch func(context.Context) (*T, error)) *T {
	t.Helper()
	if *part == nil {
		launched, err := launch(t.Context())
		require.NoError(t, err)
		*part = launched
	}
	return *part
}

func sharedMLflow(t *testing.T) *rig.MLflow {
	return launchOnce(t, &shared.mlflow, func(ctx context.Context) (*rig.MLflow, error) { return rig.LaunchMLflow(ctx, rig.MLflowConfig{}) })
}

func ownMLflow(t *testing.T, cfg rig.MLflowConfig) *rig.MLflow {
	require.NoError(t, closeSharedMLflow())
	return rig.StartMLflow(t, cfg)
}

// sharedKube has the demo's teams, and neither the roles nor the account of deploy/.
func sharedKube(t *testing.T) *rig.Kube {
	kube := launchOnce(t, &shared.kube, func(ctx context.Context) (*rig.Kube, error) { return rig.LaunchKube(ctx, rig.KubeConfig{Bare: true}) })
	require.NoError(t, kube.Apply(t.Context(), demoaccounts.RBAC))
	return kube
}

// A site is what an operator has set up for the command: a directory of RBAC files with the
// demo's teams, a stand-in for Descope, and the variables that name them.
type site struct {
	t          *testing.T
	dir        string
	descope    *mlgatetest.Descope
	descopeURL string
	env        []string
}

func newSite(t *testing.T, upstream string) *site {
	s := &site{t: t, dir: t.TempDir(), descope: mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: demoaccounts.Users()})}
	server := httptest.NewServer(s.descope)
	t.Cleanup(server.Close)
	s.descopeURL = server.URL
	s.write("rbac/teams.yaml", demoaccounts.RBAC)
	s.env = append(s.standInEnv(),
		"MLGATE_UPSTREAM="+upstream, "MLGATE_RBAC=rbac",
		"DESCOPE_PROJECT_ID="+s.descope.ProjectID(), "MLGATE_COOKIE_KEYS=a key that only these tests ever use")
	return s
}

// standInEnv sends to the stand-in all that would go to Descope.
func (s *site) standInEnv() []string {
	picker, integrity := s.descope.LoginElement(s.descopeURL)
	return []string{
		"DESCOPE_BASE_URL=" + s.descopeURL, "MLGATE_LOGIN_COMPONENT_CDN=" + s.descopeURL,
		"MLGATE_LOGIN_COMPONENT_URL=" + picker, "MLGATE_LOGIN_COMPONENT_INTEGRITY=" + integrity,
	}
}

// with returns the site for a subtest, with further variables.
func (s *site) with(t *testing.T, env ...string) *site {
	other := *s
	other.t, other.env = t, slices.Concat(s.env, env)
	return &other
}

func (s *site) write(name, text string) (path string) {
	s.t.Helper()
	path = filepath.Join(s.dir, name)
	require.NoError(s.t, os.MkdirAll(filepath.Dir(path), 0o700))
	// Renamed into place, so that a running gate never reads half of it.
	draft := filepath.Join(s.dir, ".draft")
	require.NoError(s.t, os.WriteFile(draft, []byte(text), 0o600))
	require.NoError(s.t, os.Rename(draft, path))
	return path
}

func (s *site) token(account string) string { return s.descope.SessionToken(account, time.Hour) }

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(interval) {
		require.False(t, time.Now().After(deadline), "gave up waiting until %s", what)
	}
}

func freeAddress(t *testing.T) string {
	t.Helper()
	port, err := process.FreePort()
	require.NoError(t, err)
	return "127.0.0.1:" + port
}
