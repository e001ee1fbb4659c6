//go:build unix

package process_test

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/process"
)

const actAsOwner = "PROCESS_TEST_OWNER"

// family is a program with a child that ignores being interrupted. Both hold out open.
func family(out *os.File) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-c", `(trap '' INT TERM; echo started; exec sleep 600) 2>/dev/null & exec sleep 600`)
	cmd.Stdout = out
	return cmd
}

func TestMain(m *testing.M) {
	if os.Getenv(actAsOwner) != "" {
		_ = process.Run(context.Background(), family(os.Stdout))
		return
	}
	m.Run()
}

// assertNoSurvivor gives start a pipe to hand down. The pipe ends only when every process
// that holds it has.
func assertNoSurvivor(t *testing.T, start func(out *os.File) (end func())) {
	t.Helper()
	in, out, err := os.Pipe()
	require.NoError(t, err)
	defer in.Close()
	require.NoError(t, in.SetReadDeadline(time.Now().Add(2*time.Minute)))
	end := start(out)
	require.NoError(t, out.Close())
	_, err = bufio.NewReader(in).ReadString('\n')
	require.NoError(t, err)
	end()
	_, err = io.ReadAll(in)
	assert.NoError(t, err)
}

func TestStopEndsChildrenToo(t *testing.T) {
	assertNoSurvivor(t, func(out *os.File) func() {
		p, err := process.Start(family(out))
		require.NoError(t, err)
		t.Cleanup(p.Stop)
		return p.Stop
	})
}

func TestNothingOutlivesAnOwnerThatIsKilled(t *testing.T) {
	assertNoSurvivor(t, func(out *os.File) func() {
		owner := exec.Command(os.Args[0])
		owner.Env, owner.Stdout = append(os.Environ(), actAsOwner+"=1"), out
		require.NoError(t, owner.Start())
		return func() {
			require.NoError(t, owner.Process.Kill())
			require.Error(t, owner.Wait())
		}
	})
}

func TestAFailureShowsTheOutput(t *testing.T) {
	failing := func() *exec.Cmd { return exec.Command("/bin/sh", "-c", "echo $((6 * 7)) >&2; exit 3") }
	assert.ErrorContains(t, process.Run(t.Context(), failing()), "exit status 3\n42")

	p, err := process.Start(failing())
	require.NoError(t, err)
	assert.ErrorContains(t, p.Await(t.Context(), func() bool { return false }), "ended before it was ready (exit status 3)\n42")
}

func TestRunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, process.Run(ctx, exec.Command("sleep", "600")), context.Canceled)
}
