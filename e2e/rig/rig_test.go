package rig_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/e2e/rig/system"
)

func TestChromiumResolvesOnlyItsLoopbackNames(t *testing.T) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "<p>arrived</p>")
	}))
	defer site.Close()
	page, err := rig.StartChromium(t).Page(proto.TargetCreateTarget{})
	require.NoError(t, err)
	named := func(host string) string { return strings.Replace(site.URL, "127.0.0.1", host, 1) }

	for _, host := range []string{"127.0.0.1", "localhost", "mlflow.example.test"} {
		require.NoError(t, page.Navigate(named(host)), host)
		require.NoError(t, page.WaitLoad())
		html, err := page.HTML()
		require.NoError(t, err)
		assert.Contains(t, html, "arrived", host)
	}
	// Left alone, Chromium would take this name to the same server.
	assert.ErrorContains(t, page.Navigate(named("other.localhost")), "ERR_NAME_NOT_RESOLVED")
}

func TestKubernetesBinariesAreTakenFromTheUserFirst(t *testing.T) {
	assets, path := t.TempDir(), t.TempDir()
	for _, dir := range []string{assets, path} {
		for _, name := range []string{"etcd", "kube-apiserver"} {
			require.NoError(t, os.Symlink("/bin/sh", filepath.Join(dir, name)))
		}
	}
	t.Setenv("PATH", path)
	for variable, want := range map[string]string{assets: assets, "": path} {
		t.Setenv("KUBEBUILDER_ASSETS", variable)
		etcd, err := system.Etcd.Path(t.Context())
		require.NoError(t, err)
		assert.Equal(t, filepath.Join(want, "etcd"), etcd)
		apiServer, err := rig.KubeAPIServerBinary(t.Context())
		require.NoError(t, err)
		assert.Equal(t, filepath.Join(want, "kube-apiserver"), apiServer)
	}
}
