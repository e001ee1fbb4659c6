package ssar_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/client-go/rest"

	"github.com/mlgate/mlgate/ssar"
)

func TestAllMistakesComeAtOnce(t *testing.T) {
	_, err := ssar.New(ssar.Config{
		REST: &rest.Config{Transport: http.DefaultTransport}, Context: "other",
		Server: "http://127.0.0.1:8001", CAFile: "missing.pem", InsecureSkipTLSVerify: true,
		Timeout: -1, CacheLifetime: -1,
	})
	for _, want := range []string{
		"Timeout is negative", "CacheLifetime is negative", "set REST, or Kubeconfig", "REST.Transport",
		"CAFile or InsecureSkipTLSVerify", "missing.pem", "want https",
	} {
		assert.ErrorContains(t, err, want)
	}
}

func TestWhatIsMissingIsAnErrorAtConstruction(t *testing.T) {
	kubeconfig := start(t, ssar.Config{}).api.Kubeconfig
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("KUBECONFIG", missing)
	for want, config := range map[string]ssar.Config{
		"found no cluster":       {},
		"reading the kubeconfig": {Kubeconfig: missing},
		"staging":                {Kubeconfig: kubeconfig, Context: "staging"},
		"TLS settings":           {Kubeconfig: kubeconfig, CAFile: kubeconfig},
		"mlgate's credential":    {REST: &rest.Config{Host: "https://127.0.0.1", BearerTokenFile: missing}},
		"the API server's addr":  {REST: &rest.Config{}},
	} {
		_, err := ssar.New(config)
		assert.ErrorContains(t, err, want)
	}
}

func TestConfigFromEnv(t *testing.T) {
	api := start(t, ssar.Config{}).api
	cluster, err := ssar.Config{Kubeconfig: api.Kubeconfig}.RESTConfig()
	require.NoError(t, err)
	dir := t.TempDir()
	caFile, kubeconfig := filepath.Join(dir, "ca.pem"), filepath.Join(dir, "kubeconfig")
	require.NoError(t, os.WriteFile(caFile, cluster.CAData, 0o600))
	// It has the right token, but the wrong address and no certificate.
	require.NoError(t, os.WriteFile(kubeconfig, []byte(`{
		"current-context": "c", "contexts": [{"name": "c", "context": {"cluster": "c", "user": "u"}}],
		"clusters": [{"name": "c", "cluster": {"server": "`+api.URL+`/wrong"}}],
		"users": [{"name": "u", "user": {"token": "`+cluster.BearerToken+`"}}]}`), 0o600))
	t.Setenv("KUBECONFIG", kubeconfig)
	t.Setenv("MLFLOW_K8S_API", api.URL)
	t.Setenv("MLFLOW_K8S_TIMEOUT", "1m")
	t.Setenv("MLFLOW_K8S_CACHE_LIFETIME", " 10s ")

	var log bytes.Buffer
	try := func(caFile, insecure string) error {
		t.Setenv("MLFLOW_K8S_CA_FILE", caFile)
		t.Setenv("MLFLOW_K8S_INSECURE_SKIP_TLS_VERIFY", insecure)
		config, err := ssar.ConfigFromEnv()
		require.NoError(t, err)
		assert.Equal(t, time.Minute, config.Timeout)
		assert.Equal(t, 10*time.Second, config.CacheLifetime)
		config.Logger = slog.New(slog.NewTextHandler(&log, nil))
		client, err := ssar.New(config)
		require.NoError(t, err)
		defer client.Close()
		_, err = client.Namespace(t.Context(), "team-a")
		return err
	}
	assert.ErrorContains(t, try("", "false"), "certificate")
	assert.NoError(t, try(caFile, ""))
	assert.Empty(t, log.String())
	assert.NoError(t, try("", "true"))
	assert.Contains(t, log.String(), "not verified")

	t.Setenv("MLFLOW_K8S_INSECURE_SKIP_TLS_VERIFY", "maybe")
	t.Setenv("MLFLOW_K8S_TIMEOUT", "5")
	_, err = ssar.ConfigFromEnv()
	assert.ErrorContains(t, err, "MLFLOW_K8S_INSECURE_SKIP_TLS_VERIFY")
	assert.ErrorContains(t, err, "MLFLOW_K8S_TIMEOUT")
}
