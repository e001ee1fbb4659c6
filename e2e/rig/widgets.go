package rig

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// Widgets is a release of @descope/web-components-ui, from which Descope's web component
// builds a flow's screens.
type Widgets struct {
	Version string

	// integrity is the hash of the package's archive.
	integrity string
}

// The releases that the tests use. A Descope project chooses its own.
var (
	Widgets3 = Widgets{"3.14.1", "sha384-FwoHRZl8tM7zey5gc3DVVWhRISon1PSwD4rf0/Wvr2xD/zZqM8lkOV5NDdJaIf/r"}
	Widgets1 = Widgets{"1.139.1", "sha384-o3bqFt9fxx/zqGnDkuA8I9VEwmdX2fqFcw5vUQBdWbvbb9as0YyEnofERj3xg2fd"}
)

// Dir returns the folder of the release's scripts for browsers.
func (w Widgets) Dir(ctx context.Context) (string, error) {
	return cache.Ensure(ctx, cache.Entry{Name: "descope-widgets-" + w.Version, Build: w.fetch})
}

// Handler serves the files in [Widgets.Dir].
func (w Widgets) Handler(t testing.TB) http.Handler {
	t.Helper()
	dir, err := w.Dir(t.Context())
	require.NoError(t, err)
	return http.FileServer(http.Dir(dir))
}

func (w Widgets) fetch(ctx context.Context, target string) error {
	dir, err := os.MkdirTemp("", "mlgate-npm-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	archive, err := packDescope(ctx, dir, "web-components-ui", w.Version)
	if err != nil {
		return err
	}
	content, err := os.ReadFile(archive)
	if err != nil {
		return err
	}
	if got := integrity(content); got != w.integrity {
		return fmt.Errorf("the archive's hash is %s, not %s", got, w.integrity)
	}
	if err := os.Mkdir(target, 0o750); err != nil {
		return err
	}
	return process.Run(ctx, exec.Command("tar", "-xzf", archive, "-C", target, "--strip-components=3", "--exclude=*.map", "package/dist/umd"))
}
