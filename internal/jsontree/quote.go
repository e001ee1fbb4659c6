package jsontree

import (
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// These make one copy of a string. Package json would make three, of up to a whole body.

// An escape is a backslash and one of escapeLetters, and stands for the byte at that place in escaped.
const escapeLetters, escaped = `"\bfnrt/`, "\"\\\b\f\n\r\t/"

func appendQuoted(b []byte, s string) []byte {
	b = append(b, '"')
	for _, r := range s { // An invalid byte becomes U+FFFD.
		switch {
		case r >= ' ' && r != '"' && r != '\\':
			b = utf8.AppendRune(b, r)
		case strings.ContainsRune(escaped, r):
			b = append(b, '\\', escapeLetters[strings.IndexRune(escaped, r)])
		default:
			b = fmt.Appendf(b, `\u%04x`, r)
		}
	}
	return append(b, '"')
}

// unquote takes a string that the scanner has checked.
func unquote(quoted string) string {
	s := scanner{text: quoted[1 : len(quoted)-1]}
	if !strings.Contains(s.text, `\`) {
		return s.text
	}
	var b strings.Builder
	b.Grow(len(s.text))
	for s.at < len(s.text) {
		if r, ok := s.codeUnit(); ok {
			if next := s; utf16.IsSurrogate(r) {
				low, _ := next.codeUnit()
				if r = utf16.DecodeRune(r, low); r != utf8.RuneError {
					s.at = next.at
				}
			}
			b.WriteRune(r)
		} else if s.accept(`\`) {
			b.WriteByte(escaped[strings.IndexByte(escapeLetters, s.peek())])
			s.at++
		} else {
			plain, _, _ := strings.Cut(s.text[s.at:], `\`)
			b.WriteString(plain)
			s.at += len(plain)
		}
	}
	return b.String()
}
