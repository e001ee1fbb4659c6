package isolation

import (
	"bytes"
	"fmt"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memory"
)

// partBytes is how much of a list is taken apart at a time.
const partBytes = 1 << 20

// A longList holds a response whose objects are all in one list. Taken apart whole, a long one
// would need several times its size. So it is cut into parts, each of which is closed to a
// response of its own, edited like one, and joined to the others again.
//
// Edits wait for the response's end. They can need lookups, which a worker that is still
// sending could not answer.
type longList struct {
	name   string
	finder jsontree.Finder
	// last is the part that is arriving. If parts is empty, it is the whole response.
	last  *memory.Buffer
	parts []string
	// betweenItems is set from a cut until the comma after it.
	betweenItems bool
}

const listEnd = "]}"

func newLongList(name string, body *memory.Buffer) *longList {
	return &longList{name: name, finder: jsontree.Finder{Path: []string{name}}, last: body}
}

func (l *longList) listStart() string { return `{"` + l.name + `":[` }

func (l *longList) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		wasInside := l.finder.Inside()
		piece := rest[:l.finder.Next(rest)]
		if rest = rest[len(piece):]; l.betweenItems {
			piece = bytes.TrimLeft(piece, " \t\r\n")
			l.betweenItems, piece = len(piece) == 0, bytes.TrimPrefix(piece, []byte(","))
		}
		_, err := l.last.Write(piece)
		if err == nil && wasInside && !l.finder.Inside() && l.last.Len() >= partBytes {
			if err = l.endPart(listEnd); err == nil {
				l.betweenItems = true
				_, err = l.last.Write([]byte(l.listStart()))
			}
		}
		if err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (l *longList) endPart(end string) error {
	if _, err := l.last.Write([]byte(end)); err != nil {
		return err
	}
	part, err := l.last.Drain()
	l.parts = append(l.parts, part)
	l.last.Reservation.Reuse(int64(len(part))) // Its copy will take its place.
	return err
}

// edit returns the edited response, in pieces.
func (l *longList) edit(edit func(*jsontree.Value) error) (pieces [][]byte, _ error) {
	if err := l.endPart(""); err != nil {
		return nil, err
	}
	anyItems := false
	for i := range l.parts {
		piece, hasItems, err := l.editPart(l.parts[i], edit)
		if l.parts[i] = ""; err != nil {
			return nil, err
		}
		if i < len(l.parts)-1 {
			piece = bytes.TrimSuffix(piece, []byte(listEnd))
		}
		if i > 0 {
			piece = bytes.TrimPrefix(piece, []byte(l.listStart()))
		}
		if anyItems && hasItems {
			pieces = append(pieces, []byte(","))
		}
		pieces, anyItems = append(pieces, piece), anyItems || hasItems
	}
	return pieces, nil
}

func (l *longList) editPart(text string, edit func(*jsontree.Value) error) (edited []byte, hasItems bool, _ error) {
	part, err := jsontree.ParseResponse(text)
	if err != nil {
		return nil, false, mlflowUnavailable(fmt.Errorf("a list of %s: %w", l.name, err))
	}
	needed := part.Footprint(bytesPerValue) + int64(len(text))
	if err := l.last.Reservation.Take(needed); err != nil {
		return nil, false, err
	}
	defer l.last.Reservation.Reuse(needed)
	if err := edit(part); err != nil {
		return nil, false, err
	}
	hasItems = len(part.Get(l.name).Members()) > 0
	return part.Bytes(), hasItems, nil
}
