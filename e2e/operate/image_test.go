//go:build slow

package operate_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/e2e/rig/system"
)

func TestServeFromTheImage(t *testing.T) {
	buildah, err := system.Buildah.Path(t.Context())
	require.NoError(t, err)
	s := newSite(t, plainMLflow.Get(t).URL)
	// These two work inside a container too.
	storage := s.write("storage.conf", fmt.Sprintf("[storage]\ndriver = 'vfs'\nrunroot = '%s/run'\ngraphroot = '%[1]s/graph'\n", t.TempDir()))
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(name, args...)
		cmd.Env = append(os.Environ(), "BUILDAH_ISOLATION=chroot", "CONTAINERS_STORAGE_CONF="+storage)
		return cmd
	}
	run := func(name string, args ...string) string {
		out, err := command(name, args...).CombinedOutput()
		require.NoError(t, err, "%s", out)
		return string(out)
	}
	run("make", "-C", "../..", "image", "VERSION=v1.2.3")
	run(buildah, "from", "--pull-never", "--name", "gate", "mlgate:v1.2.3")
	t.Cleanup(func() { run(buildah, "rm", "gate") })
	run(buildah, "copy", "--chmod", "644", "gate", filepath.Join(s.dir, "rbac/teams.yaml"), "/rbac/teams.yaml")

	args := []string{"run"}
	for _, variable := range s.env {
		args = append(args, "--env", variable)
	}
	g := s.start(command(buildah, append(args, "gate", "/mlgate", "serve", "--rbac", "/rbac", "--listen", "127.0.0.1:0")...)).ready()
	assert.Equal(t, "v1.2.3", g.awaitLog("starting")["version"])
	s.as(rig.AEditor, g.url).NewExperiment("from-the-image")

	out, _ := command(buildah, append(args, "gate", "/mlgate", "serve", "--rbac", "/rbac", "--listen", "127.0.0.1:0", "--audit", "/mlgate")...).CombinedOutput()
	assert.Contains(t, string(out), "--audit: open /mlgate: permission denied", "it does not run as root")
}
