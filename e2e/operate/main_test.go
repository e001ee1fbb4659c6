// Package operate_test runs the real binary as an operator would: serve, doctor and adopt,
// against real MLflow servers, a real API server, Chromium and oauth2-proxy.
//
// The tests share what is costly to start, so they do not run in parallel.
package operate_test

import (
	"context"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/mlgatetest"
)

var wait = rig.Waiter{Timeout: 3 * time.Minute, Interval: 50 * time.Millisecond}

var (
	binary      = rig.ShareProgram("./cmd/mlgate")
	chromium    = rig.ShareChromium()
	plainMLflow = rig.ShareMLflow(rig.MLflowConfig{})
	bareKube    = rig.Share(func(ctx context.Context) (*rig.Kube, error) { return rig.LaunchKube(ctx, rig.KubeConfig{Bare: true}) })
)

func TestMain(m *testing.M) { rig.Main(m, bareKube, chromium, plainMLflow, binary) }

// sharedKube has the demo's teams, and neither the roles nor the account of deploy/.
func sharedKube(t *testing.T) *rig.Kube {
	kube := bareKube.Get(t)
	require.NoError(t, kube.Apply(t.Context(), demoaccounts.RBAC))
	return kube
}

// A site is what an operator has set up for the command: a directory of RBAC files with the
// demo's teams, a fake for Descope, and the variables that name them.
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
	s.env = append(s.fakeEnv(),
		"MLGATE_UPSTREAM="+upstream, "MLGATE_RBAC=rbac",
		"DESCOPE_PROJECT_ID="+s.descope.ProjectID(), "MLGATE_COOKIE_KEYS=a key that only these tests ever use")
	return s
}

// fakeEnv sends to the fake all that would go to Descope.
func (s *site) fakeEnv() []string {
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
