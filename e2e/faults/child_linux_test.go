package faults_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/mlgatetest"
)

// The kernel ends a child that passes either cap. Only Linux enforces the one on memory.
const (
	// memoryCap is on the address space that it adds after its start, which is never less
	// than the memory that it uses.
	memoryCap = 1 << 30
	// cpuCap counts only time on a core, so other load on the machine does not matter.
	cpuCap = 15 * time.Second
)

const (
	upstreamVariable = "FAULTS_CHILD_UPSTREAM"
	greetingFile     = "greeting.json"
	// wastePath makes a child ask for more memory than its cap.
	wastePath = "/waste"

	maxTokenBytes = 32 << 10
)

// A greeting is what a child tells of itself. The tokens are of editors of rig.TeamA.
type greeting struct {
	PID                               int
	URL                               string
	Token, LargestToken, TooLongToken string
}

func init() {
	asChild = func() {
		if upstream := os.Getenv(upstreamVariable); upstream != "" {
			if err := serveCapped(upstream); err != nil {
				log.Fatal(err)
			}
			select {}
		}
	}
}

func serveCapped(upstream string) error {
	g, err := rig.LaunchGate(context.Background(), &rig.MLflow{URL: upstream}, rig.GateConfig{
		Front: intercept(func(_ http.ResponseWriter, r *http.Request) bool {
			if r.URL.Path == wastePath {
				runtime.KeepAlive(make([]byte, 2*memoryCap))
			}
			return false
		}),
	})
	if err != nil {
		return err
	}
	padded := func(bytes int) string {
		claims := map[string]any{"team_id": rig.TeamA, "padding": strings.Repeat("x", bytes)}
		g.Descope.SetUser(mlgatetest.DescopeUser{ID: "padded", Claims: claims})
		return g.Token("padded")
	}
	room := (maxTokenBytes - len(padded(0))) * 3 / 4 // Claims are in base64.
	hello, err := json.Marshal(greeting{os.Getpid(), g.URL, g.Token(rig.AEditor), padded(room - 2), padded(room + 2)})
	if err != nil {
		return err
	}
	size, err := memoryOf(os.Getpid(), "VmSize")
	capAt := func(resource int, limit uint64) error {
		return syscall.Setrlimit(resource, &syscall.Rlimit{Cur: limit, Max: limit})
	}
	err = errors.Join(err, capAt(syscall.RLIMIT_AS, size+memoryCap), capAt(syscall.RLIMIT_CPU, uint64(cpuCap.Seconds())))
	if err != nil {
		return err
	}
	return os.WriteFile(greetingFile, hello, 0o600)
}

// memoryOf returns a figure of /proc/PID/status, in bytes.
func memoryOf(pid int, figure string) (uint64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	found := regexp.MustCompile(figure + `:\s+(\d+) kB`).FindSubmatch(status)
	if found == nil {
		return 0, fmt.Errorf("process %d has no %s", pid, figure)
	}
	kilobytes, err := strconv.ParseUint(string(found[1]), 10, 64)
	return kilobytes << 10, err
}

// A child is the whole chain in a process of its own, under the caps.
type child struct {
	greeting
	editor  caller
	process *process.Process
	// stderr may be read once the process has ended.
	stderr bytes.Buffer
}

func startChild(t *testing.T, upstream string) *child {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.Command(self)
	cmd.Dir = t.TempDir()
	// Each thread, and each arena of the C library, would take address space of its own.
	cmd.Env = append(os.Environ(), upstreamVariable+"="+upstream, "TMPDIR="+cmd.Dir,
		"GOMAXPROCS=2", "MALLOC_ARENA_MAX=1")

	c := &child{}
	cmd.Stderr = &c.stderr
	c.process, err = process.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // In a background job it would ignore the interrupt.
		c.process.Stop()
	})
	require.NoError(t, c.process.Await(t.Context(), func() bool {
		hello, err := os.ReadFile(filepath.Join(cmd.Dir, greetingFile))
		return err == nil && json.Unmarshal(hello, &c.greeting) == nil
	}))
	c.editor = bearer(c.URL, rig.TeamA, c.Token)
	return c
}

func (c *child) requireAlive(t *testing.T) {
	t.Helper()
	got := c.editor.send(t.Context(), get("/health"))
	if got.status != http.StatusOK {
		t.Fatalf("the gate has passed a cap, on CPU if it said nothing: %.400s", c.lastWords())
	}
}

func (c *child) lastWords() string {
	c.process.Stop()
	return c.stderr.String()
}

func (c *child) peakMemory(t *testing.T) uint64 {
	peak, err := memoryOf(c.PID, "VmHWM")
	require.NoError(t, err)
	return peak
}

func TestTheMemoryCapIsReal(t *testing.T) {
	c := startChild(t, tagsMLflow.Get(t).URL)
	c.requireAlive(t)
	require.Error(t, c.editor.send(t.Context(), get(wastePath)).err)
	assert.Contains(t, c.lastWords(), "out of memory")
}
