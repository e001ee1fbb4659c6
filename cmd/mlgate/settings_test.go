package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// libraryVariables returns the variables that the library's source names.
func libraryVariables(t *testing.T) []string {
	files, err := filepath.Glob("../../*/*.go")
	require.NoError(t, err)
	named := regexp.MustCompile(`"((?:DESCOPE|MLGATE|MLFLOW_K8S)_[A-Z0-9_]*[A-Z0-9])"|prefix ?\+ ?"([A-Z_]+)"`)
	var names []string
	for _, file := range files {
		source, err := os.ReadFile(file)
		require.NoError(t, err)
		if strings.HasSuffix(file, "_test.go") || !strings.Contains(string(source), "internal/env") {
			continue
		}
		for _, match := range named.FindAllStringSubmatch(string(source), -1) {
			if match[1] == "" {
				match[1] = "MLGATE_OIDC_" + match[2]
			}
			names = append(names, match[1])
		}
	}
	return names
}

func TestTheSettingsPageHasOneRowForEachSetting(t *testing.T) {
	want := libraryVariables(t)
	var walk func(*kong.Node)
	walk = func(node *kong.Node) {
		for _, flag := range node.Flags {
			if flag.Name != "help" {
				want = append(append(want, "--"+flag.Name), flag.Envs...)
			}
		}
		for _, child := range node.Children {
			walk(child)
		}
	}
	walk(kong.Must(&commands{}, kong.DefaultEnvars("MLGATE")).Model.Node)
	slices.Sort(want)

	page, err := os.ReadFile("../../docs/settings.md")
	require.NoError(t, err)
	var got []string
	for _, row := range regexp.MustCompile("(?m)^\\| (?:`(--[a-z-]+)`[^|]*\\| )?`([A-Z0-9_]+)`").FindAllStringSubmatch(string(page), -1) {
		got = append(got, slices.DeleteFunc(row[1:], func(name string) bool { return name == "" })...)
	}
	assert.ElementsMatch(t, slices.Compact(want), got)
}

func TestServeAndDoctorNameAllMistakesAtOnce(t *testing.T) {
	withoutCluster(t)
	wants := []string{"found no cluster"}
	for name, value := range map[string]string{
		"DESCOPE_COOKIE_SECURE": "maybe", "MLGATE_COOKIE_KEYS": "short", "DESCOPE_REDIRECT_URL": "nowhere", "MLFLOW_K8S_TIMEOUT": "soon",
	} {
		t.Setenv(name, value)
		wants = append(wants, name)
	}
	t.Setenv("MLGATE_IDENTITY_HEADERS", "perhaps")
	wants = append(wants, `--identity-headers is "perhaps"`)
	flags := []string{
		"--upstream=mlflow:5000", "--upstream-host=a/b", "--upstream-timeout=5", "--max-body=big", "--listen=8080",
		"--metrics-listen=:99999", "--base-path=/a/../b", "--tls-key=key", "--tls-client-ca=missing", "--shutdown-timeout=-1s",
		"--audit=", "--isolation=tag", "--default-workspace=a", "--default-namespace=A", "--mode=public", "--location=a=s3://",
		"--keep-client-user=sure", "--naming=other", "--api-group=A_B", "--resource-name=runs=x",
	}
	for _, flag := range flags {
		name, _, _ := strings.Cut(flag, "=")
		wants = append(wants, name)
	}
	for _, command := range []string{"serve ", "doctor "} {
		fail(t, command+strings.Join(flags, " "), wants...)
	}
}

func TestMistakesBetweenSettings(t *testing.T) {
	withFiles(t)
	succeed(t, "team create a")
	for _, name := range libraryVariables(t) {
		t.Setenv(name, "")
	}
	fail(t, "serve --catalog c --location a", "--upstream is required", "nobody could sign in", "--catalog needs --mode", "want NAMESPACE=URI")
	fail(t, "serve --tls-cert missing --tls-key missing --tls-client-ca main.go", "open missing", "no PEM certificate", "needs MLGATE_PROXY_CLIENT_NAMES")
	t.Setenv("MLGATE_PROXY_CLIENT_NAMES", "proxy")
	t.Setenv("MLGATE_PROXY_TEAM_HEADER", "X-MCP-Human-ID")
	fail(t, "serve", "needs --tls-client-ca", "is used twice")
	fail(t, "adopt --kind run --yes=sure", "<pattern> is required", "--namespace is required", `--kind is "run"`, "--yes", "--upstream is required")
}
