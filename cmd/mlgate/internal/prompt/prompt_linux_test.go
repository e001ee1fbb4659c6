package prompt_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/prompt"
)

// openPTY returns the user's side and the program's side of a new pseudo-terminal.
func openPTY(t *testing.T) (user, program *os.File) {
	user, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	t.Cleanup(func() { _ = user.Close() })
	require.NoError(t, unix.IoctlSetPointerInt(int(user.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(int(user.Fd()), unix.TIOCGPTN)
	require.NoError(t, err)
	program, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	t.Cleanup(func() { _ = program.Close() })
	return user, program
}

func TestSecretOnATerminal(t *testing.T) {
	long := strings.Repeat("0123456789", 810)
	for name, c := range map[string]struct {
		keys, want string
		err        error
	}{
		"a long paste":      {keys: long + "\r", want: long},
		"a bracketed paste": {keys: "\x1b[200~" + long[:5000] + "\r" + long[5000:] + "\r\x1b[201~\r", want: long},
		"Ctrl-C":            {keys: "0123\x03", err: prompt.ErrInterrupted},
		"a signal":          {err: prompt.ErrInterrupted},
	} {
		t.Run(name, func(t *testing.T) {
			user, program := openPTY(t)
			settings := func() *unix.Termios {
				termios, err := unix.IoctlGetTermios(int(program.Fd()), unix.TCGETS)
				require.NoError(t, err)
				return termios
			}
			before := settings()
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			screen := make(chan string)
			go func() {
				output := bufio.NewReader(user)
				question, _ := output.ReadString(':')
				if c.keys == "" {
					cancel()
				}
				_, _ = user.WriteString(c.keys)
				rest, _ := output.ReadString('\n')
				screen <- question + rest
			}()

			got, err := prompt.Secret(ctx, program, program, "Paste:")
			assert.ErrorIs(t, err, c.err)
			assert.Equal(t, c.want, got)
			assert.Equal(t, "\x1b[?2004hPaste:\x1b[?2004l\r\n", <-screen)
			assert.Equal(t, before, settings())
		})
	}
}
