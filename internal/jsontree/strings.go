package jsontree

// maxKeyBytes is longer than any key that is looked for in a stream.
const maxKeyBytes = 64

// A stringScanner follows the strings in JSON that arrives in pieces.
type stringScanner struct {
	inString, inEscape bool
	// key is the start of the last string.
	key []byte
}

// scanString reports whether the next byte is part of a string, quotes included.
func (s *stringScanner) scanString(c byte) bool {
	switch {
	case s.inString:
		s.inString, s.inEscape = s.inEscape || c != '"', !s.inEscape && c == '\\'
		if s.inString && len(s.key) < maxKeyBytes {
			s.key = append(s.key, c)
		}
	case c == '"':
		s.inString, s.key = true, s.key[:0]
	default:
		return false
	}
	return true
}
