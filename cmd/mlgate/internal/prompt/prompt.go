// Package prompt reads a long secret from a terminal or a pipe.
package prompt

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	"golang.org/x/term"
)

// ErrInterrupted means that the user pressed Ctrl-C, or that the context ended.
var ErrInterrupted = errors.New("interrupted")

const bracketedPasteOn, bracketedPasteOff = "\x1b[?2004h", "\x1b[?2004l"

// IsTerminal reports whether stream is a terminal.
func IsTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Secret reads one line from in. If that is a terminal, it writes question to out and echoes nothing.
//
// It cannot use term.ReadPassword, whose canonical mode cuts a line at 1,024 bytes on macOS and
// 4,096 on Linux, nor term.Terminal, which cuts it at 4,096.
func Secret(ctx context.Context, in *os.File, out io.Writer, question string) (string, error) {
	if !IsTerminal(in) {
		return untilDone(ctx, in, readLine)
	}
	fd := int(in.Fd())
	state, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	var on, off string
	// With brackets, a line break in a paste cannot send the rest of the secret to the shell.
	// Older Windows consoles would print the codes.
	if IsTerminal(out) && runtime.GOOS != "windows" {
		on, off = bracketedPasteOn, bracketedPasteOff
	}
	_, _ = fmt.Fprint(out, on, question)
	secret, err := untilDone(ctx, in, readKeys)
	err = errors.Join(err, term.Restore(fd, state))
	_, _ = fmt.Fprintln(out, off)
	return secret, err
}

// untilDone abandons the read when ctx ends, since a read of standard input cannot be canceled.
func untilDone(ctx context.Context, in io.Reader, read func(io.Reader) (string, error)) (string, error) {
	type result struct {
		text string
		err  error
	}
	done := make(chan result, 1)
	go func() {
		text, err := read(in)
		done <- result{text, err}
	}()
	select {
	case r := <-done:
		return r.text, r.err
	case <-ctx.Done():
		return "", ErrInterrupted
	}
}

// readLine returns the first line that is not blank.
func readLine(in io.Reader) (string, error) {
	lines := bufio.NewScanner(in)
	for lines.Scan() {
		if line := strings.TrimSpace(lines.Text()); line != "" {
			return line, nil
		}
	}
	return "", lines.Err()
}
