package prompt

import (
	"bufio"
	"io"
)

const (
	ctrlC     = 0x03
	ctrlD     = 0x04
	backspace = 0x08
	ctrlU     = 0x15
	escape    = 0x1b
	del       = 0x7f

	pasteStart, pasteEnd = "[200~", "[201~"
)

// readKeys reads from a terminal in raw mode until Enter ends a line that is not empty.
// It drops spaces, and line breaks in a bracketed paste, which come from copying wrapped text.
func readKeys(in io.Reader) (string, error) {
	keys := bufio.NewReader(in)
	var line []byte
	var pasting bool
	for {
		key, err := keys.ReadByte()
		switch {
		case err != nil:
			return "", err
		case key == ctrlC:
			return "", ErrInterrupted
		case key == ctrlD, (key == '\r' || key == '\n') && !pasting && len(line) > 0:
			return string(line), nil
		case key == escape:
			switch readEscape(keys) {
			case pasteStart:
				pasting = true
			case pasteEnd:
				pasting = false
			}
		case key == backspace || key == del:
			line = line[:max(0, len(line)-1)]
		case key == ctrlU:
			line = nil
		case key > ' ':
			line = append(line, key)
		}
	}
}

// readEscape returns the rest of an escape sequence, such as an arrow key's. After the Escape key alone it reads nothing.
func readEscape(keys *bufio.Reader) string {
	var sequence []byte
	for {
		key, err := keys.ReadByte()
		if err != nil {
			return ""
		}
		if key < ' ' || len(sequence) == 0 && key != '[' && key != 'O' {
			_ = keys.UnreadByte() // It cannot fail after ReadByte.
			return ""
		}
		if sequence = append(sequence, key); len(sequence) > 1 && key >= '@' {
			return string(sequence)
		}
	}
}
