package operate_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

// before returns the address of a proxy for mlflow, which asks admit about each request.
func before(t *testing.T, mlflow *rig.MLflow, admit func(http.ResponseWriter, *http.Request) bool) string {
	proxy, err := middleware.NewProxy(mlflow.URL)
	require.NoError(t, err)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if admit(w, r) {
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestUnderASubPathOnlyAssetsAreCompressed(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL)
	g := s.serve("--base-path /tools/mlflow/")
	root := newCaller(t, g.url)
	for _, path := range []string{"/health", "/ready", "/tools/mlflow/health", "/tools/mlflow/ready"} {
		root.Must("GET " + path)
	}
	for _, path := range []string{"/metrics", "/version", "/tools/mlflowversion"} {
		assert.Equal(t, http.StatusNotFound, root.Do("GET "+path).Status, path)
	}
	resp, _ := root.Exchange("GET /tools/mlflow?ns=team-a")
	assert.Equal(t, "/tools/mlflow/?ns=team-a", resp.Header.Get("Location"))

	plain, zipping := s.as(rig.AEditor, g.url+"/tools/mlflow"), s.as(rig.AEditor, g.url+"/tools/mlflow", "Accept-Encoding", "gzip")
	script := "GET /" + regexp.MustCompile(`static-files/static/js/main[^"]+`).FindString(plain.Must("GET /").Body)
	whole, zipped := plain.Must(script).Body, zipping.Must(script).Body
	assert.Less(t, len(zipped), len(whole)/2)
	reader, err := gzip.NewReader(strings.NewReader(zipped))
	require.NoError(t, err)
	unzipped, err := io.ReadAll(reader)
	require.NoError(t, err)
	assert.True(t, whole == string(unzipped), "the script has changed on the way") //nolint:testifylint // A diff would be megabytes.

	text := strings.Repeat("compressible ", 300)
	id := plain.NewExperiment("sub-path")
	file := "/api/2.0/mlflow-artifacts/artifacts/" + id + "/static-files/notes.txt"
	plain.Must("PUT " + file + " " + text)
	plain.Must(`POST experiments/set-experiment-tag {"experiment_id":"` + id + `","key":"k","value":"` + text + `"}`)
	assert.Equal(t, text, zipping.Must("GET "+file).Body)
	assert.Contains(t, zipping.Must("GET experiments/get?experiment_id="+id).Body, text)
}

func TestMetricsAndAudit(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL)
	file := s.write("audit.jsonl", "{}\n")
	g := s.serve("--audit audit.jsonl")
	editor := s.as(rig.AEditor, g.url)
	editor.NewExperiment("audited")
	assert.Equal(t, http.StatusForbidden, s.as(rig.BEditor, g.url, "X-MLflow-Namespace", rig.TeamA).Do(listExperiments).Status)
	assert.Equal(t, http.StatusNotFound, editor.Do("GET /made-up-by-a-caller").Status)
	assert.Equal(t, http.StatusUnauthorized, newCaller(t, g.url).Do(listExperiments).Status)

	var metrics string
	wait.Until(t, "all four requests are counted", func() bool {
		metrics = newCaller(t, g.metrics).Must("GET /metrics").Body
		return strings.Contains(metrics, "mlgate_request_duration_seconds_count 4")
	})
	for _, want := range []string{
		`mlgate_requests_total{decision="allow",operation="POST 2.0/mlflow/experiments/create",status="200"} 1`,
		`mlgate_requests_total{decision="deny",operation="GET 2.0/mlflow/experiments/search",status="403"} 1`,
		`mlgate_descope_duration_seconds_count{operation="keys",result="ok"} 1`,
		"mlgate_review_duration_seconds_count 2", "mlgate_upstream_duration_seconds_count 1", "mlgate_audit_dropped_total 0",
	} {
		assert.Contains(t, metrics, want)
	}
	assert.NotRegexp(t, "made-up|team-a|editor", metrics)
	for _, name := range regexp.MustCompile(`# TYPE (mlgate_\w+)`).FindAllStringSubmatch(metrics, -1) {
		assert.Contains(t, manualPage(t, "monitoring.md"), "`"+name[1]+"`")
	}

	g.terminate()
	g.awaitCleanExit()
	written, err := os.ReadFile(file)
	require.NoError(t, err)
	events := jsonLines[middleware.Event](t, string(written))
	require.Len(t, events, 1+4)
	assert.Regexp(t, `"namespace":"team-a",.*"subject_team_id":"team-b",.*"decision":"deny"`, string(written))
	assert.NotContains(t, string(written)+g.Output(), "eyJ", "a token was written")
	assert.Empty(t, g.stdout.String())
}

func TestAnAuditSinkThatIsStuckOrGoneHoldsNothingUp(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL)
	unread, stdout, err := os.Pipe()
	require.NoError(t, err)
	defer stdout.Close()
	cmd := s.command("serve --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0")
	cmd.Stdout = stdout
	g := s.start(cmd).ready()
	nobody := newCaller(t, g.url)
	nobody.Client.Transport = &http.Transport{}
	for range 9000 { // More than the queue and the pipe hold.
		require.Equal(t, http.StatusUnauthorized, nobody.Do(listExperiments).Status)
	}
	assert.Equal(t, "the sink is too slow", g.awaitLog("audit events were dropped")["cause"])
	assert.Regexp(t, `mlgate_audit_dropped_total [1-9]`, newCaller(t, g.metrics).Must("GET /metrics").Body)

	require.NoError(t, unread.Close())
	s.as(rig.AEditor, g.url).Must(listExperiments)
	g.terminate()
	g.awaitCleanExit()
	assert.Contains(t, g.Output(), "broken pipe")
}

func TestShutdown(t *testing.T) {
	mlflow := plainMLflow.Get(t)
	arrived := make(chan struct{}, 1)
	s := newSite(t, before(t, mlflow, func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPut {
			arrived <- struct{}{}
		}
		return true
	}))
	half := strings.Repeat("0123456789abcdef", 1<<16)
	// begin sends half of a file, and tells the gate to stop.
	begin := func(t *testing.T, flags string) (g *gate, file string, rest *io.PipeWriter, status chan int) {
		s := s.with(t)
		g, status = s.serve(flags), make(chan int, 1)
		editor := s.as(rig.AEditor, g.url)
		file = "/api/2.0/mlflow-artifacts/artifacts/" + editor.NewExperiment(t.Name()) + "/weights.bin"
		req := editor.Request("PUT " + file)
		req.Body, rest = io.Pipe()
		req.GetBody, req.ContentLength = nil, int64(2*len(half))
		go func() {
			defer close(status)
			if resp, err := editor.Client.Do(req); err == nil {
				status <- resp.StatusCode
			}
		}()
		_, err := io.WriteString(rest, half)
		require.NoError(t, err)
		<-arrived
		g.terminate()
		g.awaitLog("stopping")
		return g, file, rest, status
	}

	t.Run("lets an upload finish", func(t *testing.T) {
		g, file, rest, status := begin(t, "")
		probes, late := newCaller(t, g.metrics), newCaller(t, g.url)
		assert.Equal(t, http.StatusServiceUnavailable, probes.Do("GET /ready").Status)
		probes.Must("GET /health")
		wait.Until(t, "new connections are refused", func() bool {
			_, err := late.Client.Do(late.Request("GET /health"))
			return err != nil
		})
		_, err := io.WriteString(rest, half)
		require.NoError(t, err)
		require.NoError(t, rest.Close())
		assert.Equal(t, http.StatusOK, <-status)
		g.awaitCleanExit()
		assert.Len(t, newCaller(t, mlflow.URL).Must("GET "+file).Body, 2*len(half))
		assert.Contains(t, g.stdout.String(), "weights.bin")
	})

	t.Run("cuts one off in the end, and audits it", func(t *testing.T) {
		g, _, rest, status := begin(t, "--shutdown-timeout 1s")
		g.awaitCleanExit()
		require.NoError(t, rest.Close())
		assert.NotEqual(t, http.StatusOK, <-status)
		assert.EqualValues(t, 1, g.awaitLog("cutting off")["requests"])
		assert.Contains(t, g.stdout.String(), "weights.bin")
	})
}

func TestReadyOnceMLflowHasAnsweredAndThroughItsOutages(t *testing.T) {
	var up atomic.Bool
	s := newSite(t, before(t, plainMLflow.Get(t), func(http.ResponseWriter, *http.Request) bool {
		if !up.Load() {
			panic(http.ErrAbortHandler)
		}
		return true
	}))
	const serve = "serve --listen 127.0.0.1:0"
	g := s.start(s.command(serve))
	editor := s.as(rig.AEditor, g.url)
	assert.Contains(t, g.awaitLog("not ready")["error"], "MLflow cannot be reached")
	assert.Equal(t, http.StatusServiceUnavailable, editor.Do("GET /ready").Status)
	editor.Must("GET /health")

	up.Store(true)
	g.ready()
	assert.Contains(t, s.start(s.command(serve + " --isolation workspaces")).awaitLog("not ready")["error"], "needs --isolation tags")

	up.Store(false)
	assert.Equal(t, http.StatusServiceUnavailable, editor.Do(listExperiments).Status)
	assert.Contains(t, g.awaitLog("request failed")["error"], "cannot reach MLflow")
	editor.Must("GET /ready")
	assert.Contains(t, s.run(2, "serve --listen "+g.address+" --audit missing/audit.jsonl"), "--audit: open missing")
}

func TestRBACFilesAreReloaded(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL)
	g := s.serve("")
	outsider := s.as(rig.Outsider, g.url, "X-MLflow-Namespace", rig.TeamA)
	gets := func(status int) func() bool {
		return func() bool { return outsider.Do(listExperiments).Status == status }
	}
	require.True(t, gets(http.StatusForbidden)())

	const grant = " -n team-a --human outsider --any-team"
	s.run(0, "grant create read"+grant)
	wait.Until(t, "the grant holds", gets(http.StatusOK))

	broken := s.write("rbac/broken.yaml", "kind: [RoleBinding")
	wait.Until(t, "the broken file is reported", func() bool { return strings.Contains(g.Output(), "broken.yaml") })
	outsider.Must(listExperiments)
	assert.Contains(t, s.run(2, "doctor"), filepath.Base(broken))

	require.NoError(t, os.Remove(broken))
	s.run(0, "grant revoke"+grant)
	wait.Until(t, "the revocation holds", gets(http.StatusForbidden))
}
