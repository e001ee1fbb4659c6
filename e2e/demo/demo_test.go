package demo_test

import (
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwt"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

func TestWithItsOwnMLflow(t *testing.T) {
	t.Parallel()
	d := start(t)

	t.Run("each team is seeded", func(t *testing.T) {
		assert.Equal(t, contents{[]string{"iris"}, []string{"iris-classifier"}, 3}, d.contents(t, "team-a"))
		assert.Equal(t, contents{[]string{"wine"}, []string{"wine-classifier"}, 3}, d.contents(t, "team-b"))
	})
	t.Run("the printed lines work", func(t *testing.T) {
		assert.Contains(t, d.process.Output(), "\n    "+d.URL+"\n")
		lines := regexp.MustCompile(`(?m)^    (export .*|.* -c .*)$`).FindAllString(d.process.Output(), -1)
		shell := exec.Command("/bin/sh", "-ec", strings.Join(lines, "\n"))
		shell.Env = []string{"HOME=" + t.TempDir(), "MLFLOW_DISABLE_TELEMETRY=true"}
		output, err := shell.CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Contains(t, string(output), "'iris'")
		assert.NotContains(t, string(output), "wine")
	})
	t.Run("the tokens are private and last for hours", func(t *testing.T) {
		accounts := []string{"a-editor", "a-pipeline", "a-writer", "b-editor", "guest", "outsider", "viewer"}
		assert.Equal(t, accounts, slices.Sorted(maps.Keys(d.Tokens)))
		file, err := os.Stat(d.infoFile)
		require.NoError(t, err)
		assert.Equal(t, os.FileMode(0o600), file.Mode())
		token, err := jwt.ParseInsecure([]byte(d.Tokens["viewer"]))
		require.NoError(t, err)
		expires, _ := token.Expiration()
		assert.Greater(t, time.Until(expires), 8*time.Hour)
	})
	t.Run("each account has its permissions", d.testPermissions)
	t.Run("a browser signs in with the account picker, and makes a credential", func(t *testing.T) {
		page := rig.StartChromium(t).MustPage().Timeout(5 * time.Minute).MustNavigate(d.URL + "/?ns=team-b")
		page.MustSearch(`button[id="b-editor"]`).MustClick()
		page.MustElementR("a", "^wine$")
		assert.NotContains(t, page.MustElement("body").MustText(), "iris")

		page.MustNavigate(page.MustElement("mlgate-bar").MustShadowRoot().MustElement("#from-code").MustProperty("href").Str())
		page.MustElement("#order button").MustClick()
		page.MustSearch(`button[id="b-editor"]`).MustClick()
		script := rig.NewCaller(t, d.URL).WithToken(page.MustElement("#credential").MustText())
		assert.Contains(t, script.Must("GET registered-models/search").Body, "wine-classifier")
	})
	t.Run("a writer cannot remove the champion", func(t *testing.T) {
		got := d.caller(t, "a-writer", "team-a").Do(`DELETE registered-models/alias {"name": "iris-classifier", "alias": "champion"}`)
		assert.Contains(t, got.Body, "Only its admins can promote")
		d.caller(t, "guest", "team-a").Must("GET registered-models/alias?name=iris-classifier&alias=champion")
	})
	t.Run("the UI opens for the guest", func(t *testing.T) {
		page := rig.StartChromium(t).MustPage().Timeout(5 * time.Minute).MustNavigate(d.URL + "/#/models")
		page.MustSearch(`button[id="guest"]`).MustClick()
		page.MustElementR("a", "^iris-classifier$").MustEval("() => this.click()") // MLflow covers the list with a first-time dialog.
		page.MustElementR("a", "^Version 1$")
		assert.Contains(t, page.MustInfo().URL, "ns=team-a")
	})
	t.Run("Ctrl-C leaves nothing behind", func(t *testing.T) {
		d.assertInterruptCleansUp(t)
		_, err := net.Dial("tcp", strings.TrimPrefix(d.URL, "http://"))
		assert.Error(t, err)
	})
}

func (d *demo) testPermissions(t *testing.T) {
	writers := map[string][]string{"team-a": {"a-editor", "a-pipeline", "a-writer"}, "team-b": {"b-editor"}}
	status := map[bool]int{true: http.StatusOK, false: http.StatusForbidden}
	for namespace, writers := range writers {
		want := d.contents(t, namespace).Experiments
		for account := range d.Tokens {
			mayWrite := slices.Contains(writers, account)
			c := d.caller(t, account, namespace)
			got := c.Do("GET registered-models/search")
			assert.Equal(t, status[mayWrite || account == "viewer" || account == "guest" && namespace == "team-a"], got.Status, "%s reads %s: %s", account, namespace, got.Body)
			got = c.Do(`POST experiments/create {"name": %q}`, account)
			assert.Equal(t, status[mayWrite], got.Status, "%s writes to %s: %s", account, namespace, got.Body)
		}
		assert.ElementsMatch(t, append(want, writers...), d.contents(t, namespace).Experiments)
	}
}

func (d *demo) assertInterruptCleansUp(t *testing.T) {
	t.Helper()
	group := d.mlflowGroup(t)
	require.NotEmpty(t, group)
	require.NoError(t, d.cmd.Process.Signal(os.Interrupt))
	<-d.process.Exited()
	assert.Zero(t, d.cmd.ProcessState.ExitCode(), d.process.Output())
	assert.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Empty(t, processGroups(t)[group])
	}, time.Minute, 100*time.Millisecond)
	files, err := os.ReadDir(d.tempDir)
	require.NoError(t, err)
	assert.Empty(t, files)
}

func TestCtrlCWhileMLflowStarts(t *testing.T) {
	t.Parallel()
	d := launch(t)
	require.NoError(t, d.process.Await(t.Context(), func() bool { return d.mlflowGroup(t) != "" }))
	d.assertInterruptCleansUp(t)
	assert.NoFileExists(t, d.infoFile)
}

func TestWithAnotherMLflow(t *testing.T) {
	t.Parallel()
	for _, mode := range rig.Matrix("tags", "workspaces") {
		t.Run(mode, func(t *testing.T) {
			mlflow := rig.StartMLflow(t, rig.MLflowConfig{Workspaces: mode == "workspaces"})
			port, err := process.FreePort()
			require.NoError(t, err)
			d := start(t, "-mlflow", mlflow.URL, "-listen", ":"+port)

			assert.Equal(t, "http://127.0.0.1:"+port, d.URL)
			assert.Contains(t, d.process.Output(), "apart by "+mode)
			assert.Empty(t, d.mlflowGroup(t))
			assert.Zero(t, d.contents(t, "team-a"))
			d.testPermissions(t)

			d.process.Stop()
			resp, err := http.Get(mlflow.URL + "/health")
			require.NoError(t, err, "the demo must not stop a server that is not its own")
			require.NoError(t, resp.Body.Close())
		})
	}
}

func TestMistakesAreExplained(t *testing.T) {
	t.Parallel()
	notMLflow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusTeapot)
	}))
	defer notMLflow.Close()
	stopped := httptest.NewServer(nil)
	stopped.Close()

	for message, flags := range map[string][]string{
		"is not a loopback address":      {"-listen", "0.0.0.0:0"},
		"missing port":                   {"-listen", "8080"},
		"choose another address":         {"-listen", notMLflow.Listener.Addr().String()},
		"is not a URL":                   {"-mlflow", "localhost:5000"},
		"MLflow does not answer":         {"-mlflow", stopped.URL},
		"does not answer as MLflow does": {"-mlflow", notMLflow.URL},
		"no such file or directory":      {"-info", filepath.Join(t.TempDir(), "missing", "info.json")},
		"unexpected argument":            {"serve"},
	} {
		t.Run(message, func(t *testing.T) {
			d := launch(t, flags...)
			err := d.process.Await(t.Context(), func() bool { return strings.Contains(d.process.Output(), "is ready") })
			require.ErrorContains(t, err, message)
			assert.Positive(t, d.cmd.ProcessState.ExitCode())
		})
	}
}

func TestAnEarlierInfoFileIsRemoved(t *testing.T) {
	t.Parallel()
	stale := filepath.Join(t.TempDir(), "info.json")
	require.NoError(t, os.WriteFile(stale, []byte("{}"), 0o600))
	<-launch(t, "-info", stale, "-mlflow", "not a URL").process.Exited()
	assert.NoFileExists(t, stale)
}
