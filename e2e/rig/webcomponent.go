package rig

import (
	"context"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// The release of @descope/web-component that the tests use, and the hash of its bundle.
const (
	WebComponentVersion   = "4.3.2"
	WebComponentIntegrity = "sha384-jkNsr0xLvx++Lu94mSjNN2kMpYJuzCLUyM3KMd85wCLtlU+FW6K7kfWWVDlDLyTo"
)

// WebComponentFile returns the path of Descope's real login element, a script that matches
// [WebComponentIntegrity].
func WebComponentFile(ctx context.Context) (string, error) {
	return cache.Ensure(ctx, cache.Entry{
		Name: "descope-web-component-" + WebComponentVersion + ".js",
		Valid: func(path string) bool {
			script, err := os.ReadFile(path)
			return err == nil && integrity(script) == WebComponentIntegrity
		},
		Build: fetchWebComponent,
	})
}

// WebComponent returns a handler that serves [WebComponentFile].
func WebComponent(t testing.TB) http.HandlerFunc {
	t.Helper()
	file, err := WebComponentFile(t.Context())
	require.NoError(t, err)
	return func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, file) }
}

func fetchWebComponent(ctx context.Context, target string) error {
	npm, err := systemProgram(ctx, "npm", "npm")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mlgate-npm-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	const bundle = "package/dist/index.js"
	for _, cmd := range []*exec.Cmd{
		exec.Command(npm, "pack", "--ignore-scripts", "@descope/web-component@"+WebComponentVersion),
		exec.Command("tar", "-xzf", "descope-web-component-"+WebComponentVersion+".tgz", bundle),
	} {
		cmd.Dir = dir
		if err := process.Run(ctx, cmd); err != nil {
			return err
		}
	}
	script, err := os.ReadFile(filepath.Join(dir, bundle))
	if err != nil {
		return err
	}
	if got := integrity(script); got != WebComponentIntegrity {
		return fmt.Errorf("the bundle's hash is %s, not %s", got, WebComponentIntegrity)
	}
	return os.WriteFile(target, script, 0o600)
}

func integrity(script []byte) string {
	digest := sha512.Sum384(script)
	return "sha384-" + base64.StdEncoding.EncodeToString(digest[:])
}
