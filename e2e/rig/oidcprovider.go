package rig

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	_ "embed" // For the server's script and its pinned packages.
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// The pinned release is 8, since 9 does not support Debian 12's Node.js 18. After a change, run
// this in the folder oidcprovider, so that the lock file works with any registry:
//
//	npm install --package-lock-only --omit-lockfile-registry-resolved
var (
	//go:embed oidcprovider/package.json
	oidcProviderPackage []byte
	//go:embed oidcprovider/package-lock.json
	oidcProviderLock []byte
	//go:embed oidcprovider/server.mjs
	oidcProviderScript string
)

// OIDCProviderDir returns a folder whose node_modules has npm's oidc-provider.
func OIDCProviderDir(ctx context.Context) (string, error) {
	return cache.Ensure(ctx, cache.Entry{
		Name:  fmt.Sprintf("oidc-provider-%.6x", sha256.Sum256(oidcProviderLock)),
		Build: installOIDCProvider,
	})
}

func installOIDCProvider(ctx context.Context, dir string) error {
	npm, err := system.NPM.Path(ctx)
	if err != nil {
		return err
	}
	announce("Installing oidc-provider")
	if err := errors.Join(
		os.Mkdir(dir, 0o750),
		os.WriteFile(filepath.Join(dir, "package.json"), oidcProviderPackage, 0o600),
		os.WriteFile(filepath.Join(dir, "package-lock.json"), oidcProviderLock, 0o600),
	); err != nil {
		return err
	}
	install := exec.Command(npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund")
	install.Dir = dir
	return process.Run(ctx, install)
}

type nodeProvider struct {
	oidcClient

	usersFile string // The server reads it at each lookup.
	mu        sync.Mutex
	groups    map[string][]string // Of each enabled user.
}

// StartOIDCProvider starts npm's oidc-provider, for the length of a test. It takes about a second.
func StartOIDCProvider(t testing.TB, cfg OIDCConfig) OIDCProvider {
	t.Helper()
	dir, err := OIDCProviderDir(t.Context())
	require.NoError(t, err)
	node, err := system.Node.Path(t.Context())
	require.NoError(t, err)
	port, err := process.FreePort()
	require.NoError(t, err)
	p := &nodeProvider{
		oidcClient: oidcClient{issuer: "http://localhost:" + port, id: "mlgate", secret: rand.Text()},
		usersFile:  filepath.Join(t.TempDir(), "users.json"),
		groups:     map[string][]string{},
	}
	p.saveUsers(t)
	config, err := json.Marshal(map[string]any{
		"issuer": p.issuer, "clientID": p.id, "clientSecret": p.secret, "usersFile": p.usersFile,
		"publicURL": cfg.PublicURL, "tokenLifetime": cfg.lifetimeSeconds(), "rotateRefreshTokens": cfg.RotateRefreshTokens,
	})
	require.NoError(t, err)

	// A script on standard input finds its imports in the working directory.
	cmd := exec.Command(node, "--input-type=module")
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(oidcProviderScript)
	cmd.Env = append(os.Environ(), "PROVIDER_CONFIG="+string(config))
	server, err := process.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		server.Kill()
		if t.Failed() {
			t.Logf("oidc-provider printed:\n%s", server.Output())
		}
	})
	require.NoError(t, server.Await(t.Context(), func() bool { return strings.Contains(server.Output(), "ready for connections") }))
	return p
}

func (p *nodeProvider) SetUser(t testing.TB, name string, groups ...string) {
	t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.groups[name] = append([]string{}, groups...) // Never nil, which would be null in JSON.
	p.saveUsers(t)
}

func (p *nodeProvider) DisableUser(t testing.TB, name string) {
	t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.groups, name)
	p.saveUsers(t)
}

// saveUsers renames a new file into place, so that the server never reads half of one.
func (p *nodeProvider) saveUsers(t testing.TB) {
	t.Helper()
	users, err := json.Marshal(p.groups)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(p.usersFile+".new", users, 0o600))
	require.NoError(t, os.Rename(p.usersFile+".new", p.usersFile))
}

func (*nodeProvider) SignIn(tab Tab, name string) {
	tab.T.Helper()
	submitLogin(tab, "input[name=login]", name)
	// If another user was signed in, a page that submits itself ends their session first.
	tab.Await(`document.readyState != "loading" && !document.querySelector("form[action$='/session/end/confirm']")`, "true")
	// Try fails only during a navigation, and the consent page starts none by itself.
	const consent = "input[name=prompt][value=consent] ~ [type=submit]"
	if asked, _ := tab.Try("!!" + Element(consent)); asked == "true" {
		clickAndLeave(tab, consent)
	}
}

func (*nodeProvider) ConfirmSignOut(tab Tab) {
	tab.T.Helper()
	clickAndLeave(tab, "button[name=logout]")
}
