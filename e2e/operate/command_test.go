package operate_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/middleware"
)

// prepare lets cmd see the site's variables, and none of this machine's clusters.
func (s *site) prepare(cmd *exec.Cmd) *exec.Cmd {
	cmd.Dir = s.dir
	cmd.Env = append([]string{"PATH=" + binary.Get(s.t).Dir + ":" + os.Getenv("PATH"), "HOME=" + s.dir, "KUBECONFIG=" + os.DevNull}, s.env...)
	return cmd
}

func (s *site) command(line string, args ...string) *exec.Cmd {
	return s.prepare(exec.Command(binary.Get(s.t).Path, append(strings.Fields(line), args...)...))
}

// run runs a line of words without spaces, and returns all that it prints.
func (s *site) run(wantStatus int, line string, args ...string) string {
	s.t.Helper()
	cmd := s.command(line, args...)
	out, _ := cmd.CombinedOutput()
	require.Equal(s.t, wantStatus, cmd.ProcessState.ExitCode(), "mlgate %s:\n%s", line, out)
	return string(out)
}

// A gate is a running "mlgate serve".
type gate struct {
	t *testing.T
	*process.Process
	cmd *exec.Cmd
	// url is plain HTTP even where the gate is not.
	url, address, metrics string
	stdout                transcript
}

// serve starts a gate on ports of its own, and waits until it is ready.
func (s *site) serve(line string) *gate {
	s.t.Helper()
	return s.start(s.command("serve --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 " + line)).ready()
}

func (s *site) start(cmd *exec.Cmd) *gate {
	s.t.Helper()
	g := &gate{t: s.t, cmd: cmd}
	if cmd.Stdout == nil {
		cmd.Stdout = &g.stdout
	}
	var err error
	g.Process, err = process.Start(cmd)
	require.NoError(s.t, err)
	s.t.Cleanup(func() {
		if g.Stop(); s.t.Failed() {
			s.t.Log(g.Output())
		}
	})
	entry := g.awaitLog("listening")
	g.address = entry["address"].(string)
	g.url = "http://" + g.address
	if address, ok := entry["metrics"].(string); ok {
		g.metrics = "http://" + address
	}
	return g
}

func (g *gate) ready() *gate {
	g.t.Helper()
	g.awaitLog("ready")
	return g
}

// awaitLog returns the first entry whose message starts with prefix. Every line must be JSON.
func (g *gate) awaitLog(prefix string) (found map[string]any) {
	g.t.Helper()
	ctx, cancel := context.WithTimeout(g.t.Context(), wait.Timeout)
	defer cancel()
	logged := func() bool {
		for _, entry := range jsonLines[map[string]any](g.t, g.Output()) {
			if strings.HasPrefix(entry["msg"].(string), prefix) {
				found = entry
				return true
			}
		}
		return false
	}
	if err := g.Await(ctx, logged); err != nil {
		require.True(g.t, logged(), "waiting for %q: %v", prefix, err)
	}
	return found
}

func (g *gate) events() []middleware.Event {
	return jsonLines[middleware.Event](g.t, g.stdout.String())
}

func (g *gate) terminate() { require.NoError(g.t, g.cmd.Process.Signal(syscall.SIGTERM)) }

func (g *gate) awaitCleanExit() {
	g.t.Helper()
	wait.Until(g.t, "the gate has ended", func() bool {
		select {
		case <-g.Exited():
			return true
		default:
			return false
		}
	})
	assert.Zero(g.t, g.cmd.ProcessState.ExitCode())
}

func jsonLines[T any](t *testing.T, text string) (all []T) {
	t.Helper()
	for line := range strings.Lines(text[:strings.LastIndex(text, "\n")+1]) {
		var entry T
		require.NoError(t, json.Unmarshal([]byte(line), &entry), text)
		all = append(all, entry)
	}
	return all
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// A caller sends requests to a gate, or to MLflow itself.
type caller struct {
	t      *testing.T
	url    string
	header http.Header
	client *http.Client
}

// newCaller takes the names and values of headers in turn. It follows no redirect, and asks for no compression.
func newCaller(t *testing.T, url string, header ...string) caller {
	c := caller{t, url, http.Header{"Content-Type": {"application/json"}}, &http.Client{
		Transport:     &http.Transport{DisableCompression: true, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	for i := 0; i < len(header); i += 2 {
		c.header.Set(header[i], header[i+1])
	}
	return c
}

func (s *site) as(account, url string, header ...string) caller {
	return newCaller(s.t, url, append(header, "Authorization", "Bearer "+s.token(account))...)
}

// request reads "METHOD path body". A path with no leading slash is one of MLflow's REST API.
func (c caller) request(line string) *http.Request {
	c.t.Helper()
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(path, "/") {
		path = "/api/2.0/mlflow/" + path
	}
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url+path, strings.NewReader(body))
	require.NoError(c.t, err)
	req.Header = c.header.Clone()
	return req
}

func (c caller) do(line string) (*http.Response, string) {
	c.t.Helper()
	resp, err := c.client.Do(c.request(line))
	require.NoError(c.t, err, line)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	require.NoError(c.t, err, line)
	return resp, string(body)
}

func (c caller) status(line string) int {
	c.t.Helper()
	resp, _ := c.do(line)
	return resp.StatusCode
}

func (c caller) must(line string) string {
	c.t.Helper()
	resp, body := c.do(line)
	require.Equal(c.t, http.StatusOK, resp.StatusCode, "%s: %s", line, body)
	return body
}

func (c caller) newExperiment(name string) (id string) {
	c.t.Helper()
	var reply struct {
		ID string `json:"experiment_id"`
	}
	require.NoError(c.t, json.Unmarshal([]byte(c.must(`POST experiments/create {"name":"`+name+`"}`)), &reply))
	return reply.ID
}

const listExperiments = "GET experiments/search?max_results=1000"
