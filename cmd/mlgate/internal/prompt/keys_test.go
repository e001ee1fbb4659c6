package prompt

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
)

func TestReadKeys(t *testing.T) {
	for _, keys := range []string{
		"abc\r", "\r\n abc \n", "abc\x04", "\x7fabx\x7fy\bc\r", "wrong\x15abc\r",
		"\x1b[200~a\r\nb\nc\n\x1b[201~\r", "\x1b[Aa\x1bOBb\x1b[1;5Cc\r", "\x1babc\x1b\r", "\x1b\x1b[200~a\rbc\x1b[201~\r",
	} {
		got, err := readKeys(iotest.OneByteReader(strings.NewReader(keys)))
		assert.NoError(t, err, "%q", keys)
		assert.Equal(t, "abc", got, "%q", keys)
	}
	for keys, want := range map[string]error{"a\x03": ErrInterrupted, "\x1b[200~a\x03": ErrInterrupted, "\x1b[\x03": ErrInterrupted, "abc": io.EOF} {
		got, err := readKeys(strings.NewReader(keys))
		assert.ErrorIs(t, err, want, "%q", keys)
		assert.Empty(t, got)
	}
}
