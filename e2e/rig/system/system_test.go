package system_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig/system"
)

func TestOneErrorNamesEveryMissingPackage(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir) // With no apt-get, even root is only told.
	t.Setenv("KUBEBUILDER_ASSETS", "")
	for name, status := range map[string]string{"npm": "0", "python3": "1"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\nexit "+status), 0o700))
	}
	err := system.Install(t.Context(), system.NeededBy["test"]...)
	require.ErrorContains(t, err, "sudo apt-get install -y --no-install-recommends ")
	assert.Subset(t, strings.Fields(err.Error()), []string{"etcd-server", "nodejs", "python3-venv"})
	assert.NotContains(t, strings.Fields(err.Error()), "npm")
}

func TestTheCheckNeedsNoDownload(t *testing.T) {
	modules, err := exec.Command("go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", "./check").Output()
	require.NoError(t, err)
	require.NotEmpty(t, modules)
	for module := range strings.FieldsSeq(string(modules)) {
		assert.Contains(t, module, "/mlgate")
	}
}
