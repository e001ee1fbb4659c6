package jsontree

import (
	"bytes"
	"io"
	"slices"
)

// A Replacer changes one value into another in JSON that passes through it, and keeps none of
// the rest. It pads with spaces, so the text keeps its length. It does not check the text.
type Replacer struct {
	To io.Writer
	// Old becomes New, which is no longer, wherever it is the string or number at one of Keys, or
	// in a list there. Neither needs an escape.
	Old, New string
	Keys     []string
	// Skip has keys below which nothing changes.
	Skip []string

	stringScanner
	// skipped counts the open objects and lists below a key of Skip.
	atSkip  bool
	skipped int
	// atKey is set while the values are those of one of Keys, and inList if that holds a list.
	atKey, inList bool
	// held is the start of such a value. passing is set for the rest of one that is not Old.
	held    []byte
	passing bool
	out     []byte
}

func (r *Replacer) Write(p []byte) (int, error) {
	out := r.out[:0]
	for _, c := range p {
		inValue := r.atKey && (r.inString || !isDelimiter(c))
		r.passing = inValue && (r.passing || len(r.held) > len(r.Old)+len(`""`))
		switch r.scan(c); {
		case inValue && !r.passing:
			r.held = append(r.held, c)
		case len(r.held) > 0:
			out, r.held = append(append(out, r.replaced()...), c), r.held[:0]
		default:
			out = append(out, c)
		}
		if len(out) >= flushBytes {
			if _, err := r.To.Write(out); err != nil {
				return 0, err
			}
			out = out[:0]
		}
	}
	r.out = out
	if _, err := r.To.Write(out); err != nil {
		return 0, err
	}
	return len(p), nil
}

const flushBytes = 32 << 10

func isDelimiter(c byte) bool { return c <= ' ' || bytes.IndexByte([]byte(",:[]{}"), c) >= 0 }

func (r *Replacer) replaced() []byte {
	for _, quote := range []string{`"`, ""} {
		if string(r.held) == quote+r.Old+quote {
			return append([]byte(quote+r.New+quote), bytes.Repeat([]byte(" "), len(r.Old)-len(r.New))...)
		}
	}
	return r.held
}

// scan follows the text by one byte.
func (r *Replacer) scan(c byte) {
	switch {
	case r.scanString(c):
	case r.skipped > 0 || r.atSkip && (c == '{' || c == '['):
		if r.atSkip = false; c == '{' || c == '[' {
			r.skipped++
		} else if c == '}' || c == ']' {
			r.skipped--
		}
	case c == ':':
		r.atKey, r.atSkip, r.inList = slices.Contains(r.Keys, string(r.key)), slices.Contains(r.Skip, string(r.key)), false
	case c == '[':
		r.inList = true
	case c == '{', c == '}', c == ']', c == ',' && !r.inList:
		r.atKey, r.atSkip = false, false
	}
}
