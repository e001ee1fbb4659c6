package operate_test

import (
	"bytes"
	"context"
	"encoding/json"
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
