package memory

import "strings"

// A Buffer collects text that will be parsed and written out again. It reserves only for what
// has arrived, since a declared length costs a client nothing.
type Buffer struct {
	Reservation *Reservation

	// full has the pieces before last. One growing slice would be held twice while it is copied.
	full []string
	last []byte
	size int
}

const pieceBytes = 32 << 10

func (b *Buffer) Write(p []byte) (int, error) {
	if err := b.Reservation.Take(int64(len(p))); err != nil {
		return 0, err
	}
	b.size += len(p)
	if b.last = append(b.last, p...); len(b.last) >= pieceBytes {
		b.full, b.last = append(b.full, string(b.last)), b.last[:0]
	}
	return len(p), nil
}

// Len returns how many bytes b holds.
func (b *Buffer) Len() int { return b.size }

// Drain returns the text and empties b. Twice its length then stays reserved: for the text, and
// for a re-encoded copy.
func (b *Buffer) Drain() (string, error) {
	if err := b.Reservation.Take(int64(b.size)); err != nil {
		return "", err
	}
	var text strings.Builder
	text.Grow(b.size)
	for _, piece := range b.full {
		text.WriteString(piece)
	}
	text.Write(b.last)
	b.full, b.last, b.size = nil, nil, 0
	return text.String(), nil
}
