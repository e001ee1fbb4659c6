package jsontree

import (
	"io"
	"slices"
)

// A Dropper passes on JSON that arrives in pieces, with null for the value of each of some keys,
// at any depth. It keeps none of the text, and does not check it.
type Dropper struct {
	To   io.Writer
	Keys []string

	stringScanner
	dropping bool
	// depth counts the objects and arrays that are open in the value being dropped.
	depth int
}

func (d *Dropper) Write(p []byte) (int, error) {
	var kept []byte
	for _, c := range p {
		switch {
		case d.scanString(c):
		case !d.dropping:
			if d.dropping = c == ':' && slices.Contains(d.Keys, string(d.key)); d.dropping {
				kept = append(kept, ":null"...)
			}
		case d.depth == 0 && (c == ',' || c == '}'):
			d.dropping = false
		case c == '{' || c == '[':
			d.depth++
		case c == '}' || c == ']':
			d.depth--
		}
		if !d.dropping {
			kept = append(kept, c)
		}
	}
	if _, err := d.To.Write(kept); err != nil {
		return 0, err
	}
	return len(p), nil
}
