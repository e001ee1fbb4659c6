package message

import (
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
)

// chunk is how much of each body is free of the budget, and how much more is taken at a time.
const chunk = 1 << 20

// A Budget bounds the memory that large bodies hold together: as much as one may have.
// It is safe for concurrent use.
type Budget struct {
	maxBytes int64
	timeout  time.Duration
	free     *semaphore.Weighted
}

// NewBudget returns a Budget for bodies of at most maxBytes. A large one must arrive within timeout.
func NewBudget(maxBytes int64, timeout time.Duration) *Budget {
	return &Budget{maxBytes, timeout, semaphore.NewWeighted(maxBytes)}
}

// A Reservation is one request's part of a Budget.
type Reservation struct {
	budget *Budget
	held   int64
	client http.ResponseWriter
}

// Reserve returns an empty reservation for the request that w answers, to be released when it ends.
func (b *Budget) Reserve(w http.ResponseWriter) Reservation { return Reservation{budget: b, client: w} }

// take reserves more bytes. One request alone can always be served.
func (c *Reservation) take(bytes int64) error {
	bytes = min(bytes, c.budget.maxBytes-c.held)
	if !c.budget.free.TryAcquire(bytes) {
		return refusal.Unavailable(errors.New("the budget for large bodies is used up"),
			"mlgate is busy with other large requests. Try again.")
	}
	c.held += bytes
	return nil
}

func (c *Reservation) setReadDeadline(deadline time.Time) {
	_ = http.NewResponseController(c.client).SetReadDeadline(deadline) // Not every writer has a connection.
}

// takeValues reserves what fields can cost once they are taken apart.
func (c *Reservation) takeValues(fields *jsontree.Value) error {
	const bytesPerValue = 200
	if fields.Size()/len("0,")*bytesPerValue <= chunk {
		return nil
	}
	if cost := int64(fields.Count())*bytesPerValue - chunk; cost > 0 {
		return c.take(cost)
	}
	return nil
}

// Release gives back what the reservation holds.
func (c *Reservation) Release() {
	if c.held > 0 {
		c.budget.free.Release(c.held)
		c.held = 0
	}
}

// ReadBody reads a whole body. length is what the request declared, or -1.
func (c *Reservation) ReadBody(body io.Reader, length int64) (string, error) {
	if body == nil || body == http.NoBody {
		return "", nil
	}
	var text strings.Builder
	bufferSize := int64(32 << 10)
	if length >= 0 {
		bufferSize = min(bufferSize, length+1)
	}
	buffer := make([]byte, bufferSize)
	for max(length, int64(text.Len())) <= c.budget.maxBytes {
		// A declared length costs the client nothing, so only what has arrived is reserved.
		if int64(text.Len()) > c.held+chunk {
			if c.held == 0 { // A client that stalls must not keep its reservation for ever.
				c.setReadDeadline(time.Now().Add(c.budget.timeout))
			}
			if err := c.take(chunk); err != nil {
				return "", err
			}
			if c.held >= length/4 {
				text.Grow(max(int(length)-text.Len(), 0))
			}
		}
		n, err := body.Read(buffer)
		text.Write(buffer[:n])
		if errors.Is(err, io.EOF) && int64(text.Len()) <= c.budget.maxBytes {
			if c.held > 0 {
				c.setReadDeadline(time.Time{})
			}
			return text.String(), nil
		} else if err != nil && !errors.Is(err, io.EOF) {
			e := refusal.Invalid("The request's body could not be read: %v.", err)
			e.Interrupted = !errors.Is(err, os.ErrDeadlineExceeded)
			return "", e
		}
	}
	return "", refusal.TooLarge("The request's body is over the limit of %d bytes. Send it in parts, or as a file.", c.budget.maxBytes)
}
