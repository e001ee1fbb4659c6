package jsontree

// A Finder finds objects in JSON that arrives in pieces, and keeps none of it. It does not check
// the text: parse what it finds.
type Finder struct {
	// Path has the keys that lead from the root to the objects. It passes through arrays.
	Path []string

	// depth counts the objects that are open, and matched those of them that follow Path.
	depth, matched int
	stringScanner
	inside bool
}

// Inside reports that the text so far ends within one of the objects.
func (f *Finder) Inside() bool { return f.inside }

// Next reads p up to where Inside changes, and returns how many bytes that took. The first piece
// of an object starts with its "{", and the last ends with its "}".
func (f *Finder) Next(p []byte) int {
	for i, c := range p {
		switch {
		case f.scanString(c):
		case c == ':' && !f.inside && f.depth > 0:
			f.matched = min(f.matched, f.depth-1)
			if f.matched == f.depth-1 && f.matched < len(f.Path) && string(f.key) == f.Path[f.matched] {
				f.matched++
			}
		case c == '{' && !f.inside && f.matched == len(f.Path) && f.depth == f.matched:
			f.inside = true
			return i
		case c == '{':
			f.depth++
		case c == '}':
			f.depth--
			f.matched = max(min(f.matched, f.depth), 0)
			if f.inside && f.depth == len(f.Path) {
				f.inside = false
				return i + 1
			}
		}
	}
	return len(p)
}
