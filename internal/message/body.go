package message

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	// bytesPerValue is what a value of a request costs at most: a tag is taken apart, listed and rebuilt.
	bytesPerValue = 200
	readBytes     = 32 << 10
)

// Limits are those on reading one request's body.
type Limits struct {
	MaxBytes int64
	// Timeout is how long a body may take that needs more than one read, and Client is where to enforce it.
	Timeout time.Duration
	Client  http.ResponseWriter
	Memory  *memory.Reservation
}

// ReadBody reads a whole body. length is what the request declared, or -1.
func (l Limits) ReadBody(body io.Reader, length int64) (string, error) {
	if body == nil || body == http.NoBody {
		return "", nil
	}
	bufferSize := int64(readBytes)
	if length >= 0 {
		bufferSize = min(bufferSize, length+1)
	}
	text, buffer, hasDeadline := memory.Buffer{Reservation: l.Memory}, make([]byte, bufferSize), false
	for max(length, int64(text.Len())) <= l.MaxBytes {
		if text.Len() >= readBytes && !hasDeadline { // A slow client must not keep its memory for ever.
			hasDeadline = true
			l.setReadDeadline(time.Now().Add(l.Timeout))
		}
		n, err := body.Read(buffer)
		if _, err := text.Write(buffer[:n]); err != nil {
			return "", err
		}
		if errors.Is(err, io.EOF) && int64(text.Len()) <= l.MaxBytes {
			if hasDeadline {
				l.setReadDeadline(time.Time{})
			}
			return text.Drain()
		} else if err != nil && !errors.Is(err, io.EOF) {
			e := refusal.Invalid("The request's body could not be read: %v.", err)
			e.Interrupted = !errors.Is(err, os.ErrDeadlineExceeded)
			return "", e
		}
	}
	return "", refusal.TooLarge("The request's body is over the limit of %d bytes. Send it in parts, or as a file.", l.MaxBytes)
}

func (l Limits) setReadDeadline(deadline time.Time) {
	_ = http.NewResponseController(l.Client).SetReadDeadline(deadline) // Not every writer has a connection.
}

// ReserveValues reserves what fields can cost once they are taken apart. They were parsed from
// a body of length bytes, which decoding can have made longer.
func (l Limits) ReserveValues(fields *jsontree.Value, length int) error {
	return l.Memory.Take(fields.Footprint(bytesPerValue) + 2*int64(max(fields.Size()-length, 0)))
}
