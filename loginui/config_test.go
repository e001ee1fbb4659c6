package loginui_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/loginui"
)

func TestNewNamesEveryMistake(t *testing.T) {
	_, err := loginui.New(loginui.Config{
		LogoURL: "javascript:x", RedirectURL: "//other.test", ComponentURL: "x.js", ComponentIntegrity: "sha384-short",
		ComponentCDN: "ftp://cdn.test", FlowOrigins: []string{"https://a.test;script-src"},
	})
	for _, field := range []string{"Sessions", "LogoURL", "RedirectURL", "ComponentURL", "ComponentIntegrity", "ComponentCDN", "FlowOrigins"} {
		assert.ErrorContains(t, err, field+":")
	}
}

func TestConfigFromEnv(t *testing.T) {
	t.Setenv("DESCOPE_FLOW_ID", " sign-in ")
	t.Setenv("DESCOPE_REDIRECT_URL", "home")
	t.Setenv("DESCOPE_WEB_COMPONENT_VERSION", "3.54.0")
	t.Setenv("MLGATE_INSECURE_TOKEN_FROM_STORAGE", "perhaps")
	_, err := loginui.ConfigFromEnv()
	for _, want := range []string{"DESCOPE_REDIRECT_URL:", "DESCOPE_WEB_COMPONENT_VERSION:", "its own hash", "MLGATE_INSECURE_TOKEN_FROM_STORAGE:"} {
		assert.ErrorContains(t, err, want)
	}

	hash := "sha384-" + strings.Repeat("A", 64)
	t.Setenv("DESCOPE_REDIRECT_URL", "/home/")
	t.Setenv("MLGATE_LOGIN_COMPONENT_INTEGRITY", hash)
	t.Setenv("MLGATE_INSECURE_TOKEN_FROM_STORAGE", "Yes")
	config, err := loginui.ConfigFromEnv()
	require.NoError(t, err)
	assert.Equal(t, loginui.Config{
		FlowID: "sign-in", RedirectURL: "/home/", ComponentIntegrity: hash, InsecureTokenFromStorage: true,
		ComponentURL: "https://cdn.jsdelivr.net/npm/@descope/web-component@3.54.0/dist/index.js",
	}, config)
}

func TestSignInLinksNoKubernetesCode(t *testing.T) {
	packages, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	require.NoError(t, err)
	assert.Contains(t, string(packages), "mlgate/session")
	assert.NotContains(t, string(packages), "k8s.io")
}
