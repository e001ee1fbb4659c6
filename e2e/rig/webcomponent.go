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

	"github.com/mlgate/mlgate/e2e/rig/system"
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
	dir, err := os.MkdirTemp("", "mlgate-npm-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	archive, err := packDescope(ctx, dir, "web-component", WebComponentVersion)
	if err != nil {
		return err
	}
	const bundle = "package/dist/index.js"
	if err := process.Run(ctx, exec.Command("tar", "-xzf", archive, "-C", dir, bundle)); err != nil {
		return err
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

// packDescope downloads the npm package @descope/name into dir, and returns its archive's path.
func packDescope(ctx context.Context, dir, name, version string) (string, error) {
	npm, err := system.NPM.Path(ctx)
	if err != nil {
		return "", err
	}
	cmd := exec.Command(npm, "pack", "--ignore-scripts", "@descope/"+name+"@"+version)
	cmd.Dir = dir
	return filepath.Join(dir, "descope-"+name+"-"+version+".tgz"), process.Run(ctx, cmd)
}

func integrity(content []byte) string {
	digest := sha512.Sum384(content)
	return "sha384-" + base64.StdEncoding.EncodeToString(digest[:])
}
