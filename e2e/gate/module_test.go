package gate_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

const library = "github.com/mlgate/mlgate"

// An outsideModule is a Go module in a folder of its own, which fetches the library from a
// git repository that holds the checkout's files as they are now.
type outsideModule struct {
	dir, commit string
	env         []string
}

func (m *outsideModule) run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), m.env...), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%v: %s", command, &stderr)
	return strings.TrimSpace(string(out))
}

func newOutsideModule(t *testing.T) *outsideModule {
	t.Helper()
	repository, root := t.TempDir(), inRepository(t, ".")
	m := &outsideModule{dir: t.TempDir()}
	m.env = []string{
		"GOPRIVATE=" + library, "GOBIN=" + m.dir, "GOWORK=off", "GIT_CONFIG_COUNT=2",
		"GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + library,
		"GIT_CONFIG_KEY_1=protocol.file.allow", "GIT_CONFIG_VALUE_1=always", "GIT_ALLOW_PROTOCOL=file",
	}
	m.run(t, repository, "git", "init", "--quiet")
	m.run(t, repository, "git", "--work-tree", root, "add", "--all")
	m.run(t, repository, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", "commit", "--quiet", "-m", "All")
	m.commit = m.run(t, repository, "git", "rev-parse", "HEAD")
	m.run(t, m.dir, "go", "mod", "init", "example.com/outside")
	m.run(t, m.dir, "go", "get", library+"@"+m.commit)
	return m
}

// start builds source and runs it until the test ends. It returns its URL, once it answers.
func (m *outsideModule) start(t *testing.T, name, source string, env []string, args ...string) string {
	t.Helper()
	require.NoError(t, os.Mkdir(filepath.Join(m.dir, name), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(m.dir, name, "main.go"), []byte(source), 0o600))
	program := filepath.Join(m.dir, name, "program")
	m.run(t, m.dir, "go", "build", "-mod=mod", "-ldflags=-s -w", "-o", program, "./"+name)

	address := rig.FreeAddress(t)
	cmd := exec.Command(program, strings.Fields(strings.ReplaceAll(strings.Join(args, " "), "ADDRESS", address))...)
	cmd.Env = append([]string{"LISTEN=" + address}, env...)
	running, err := process.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(running.Stop)
	require.NoError(t, running.Await(t.Context(), func() bool {
		resp, err := http.Get("http://" + address + "/health")
		return err == nil && resp.Body.Close() == nil
	}))
	return "http://" + address
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(inRepository(t, path))
	require.NoError(t, err)
	return string(text)
}

// programsIn returns the whole Go programs on a page of the docs.
func programsIn(t *testing.T, page string) (programs []string) {
	t.Helper()
	for _, block := range regexp.MustCompile("(?s)```go\n(package main\n.*?)```").FindAllStringSubmatch(readFile(t, page), -1) {
		programs = append(programs, block[1])
	}
	return programs
}

func TestAModuleOutsideTheCheckout(t *testing.T) {
	g, m := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube}), newOutsideModule(t)
	env := []string{"DESCOPE_PROJECT_ID=" + g.Descope.ProjectID(), "DESCOPE_BASE_URL=" + g.DescopeURL, "KUBECONFIG=" + kube.GateKubeconfig}
	rbac := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(rbac, "rbac.yaml"), []byte(demoaccounts.RBAC), 0o600))
	at := func(t *testing.T, url, account string) caller {
		c := as(t, g, account, rig.TeamA)
		c.URL = url
		return c
	}
	guardsMLflow := func(t *testing.T, url string) {
		run := newRun(at(t, url, rig.AEditor))
		at(t, url, rig.Viewer).must(getRun, run)
		assert.Equal(t, http.StatusForbidden, at(t, url, rig.Outsider).Do(getRun, run).Status)
		assert.Equal(t, http.StatusOK, at(t, url, "").Do("GET /auth/login").Status)
	}

	t.Run("the minimal example", func(t *testing.T) {
		source := readFile(t, "examples/minimal/main.go")
		url := m.start(t, "minimal", source, env, mlflow.URL, "ADDRESS")
		guardsMLflow(t, url)
		newRun(at(t, url, rig.APipeline))

		shown := programsIn(t, "README.md")
		require.Len(t, shown, 1)
		_, program, _ := strings.Cut(source, "\npackage main\n")
		assert.Equal(t, "package main\n"+program, shown[0], "the README's program")
	})
	t.Run("the custom example", func(t *testing.T) {
		url := m.start(t, "custom", readFile(t, "examples/custom/main.go"), env, mlflow.URL, "ADDRESS", rbac)
		guardsMLflow(t, url)
		body := at(t, url, rig.Viewer).Do("GET /api/greeting").Body
		assert.JSONEq(t, `{"hello":"viewer","namespace":"team-a"}`, body)
	})

	programs := programsIn(t, "docs/embedding.md")
	require.Len(t, programs, 3)
	t.Run("under a sub-path", func(t *testing.T) {
		url := m.start(t, "subpath", programs[0], append(env, "MLFLOW_URL="+mlflow.URL, "RBAC_DIR="+rbac))
		guardsMLflow(t, url+"/mlflow")
		assert.Equal(t, http.StatusOK, at(t, url, "").Do("GET /").Status)
	})
	t.Run("around one's own API", func(t *testing.T) {
		url := m.start(t, "api", programs[1], env)
		body := at(t, url, rig.APipeline).Do("GET /reports").Body
		assert.Contains(t, body, "team-a")
		assert.Equal(t, http.StatusForbidden, at(t, url, rig.Outsider).Do("GET /reports").Status)
	})
	t.Run("sign-in alone", func(t *testing.T) {
		url := m.start(t, "signin", programs[2], env)
		body := at(t, url, rig.Outsider).Do("GET /").Body
		assert.Equal(t, "Hello, outsider\n", body)
		assert.Equal(t, http.StatusUnauthorized, at(t, url, "").Do("GET /").Status)
		assert.NotContains(t, m.run(t, m.dir, "go", "list", "-deps", "./signin"), "k8s.io")
	})
	t.Run("go install", func(t *testing.T) {
		m.run(t, t.TempDir(), "go", "install", "-ldflags=-s -w", library+"/cmd/mlgate@"+m.commit)
		assert.Contains(t, m.run(t, m.dir, filepath.Join(m.dir, "mlgate"), "--help"), "can-i")
	})
}
