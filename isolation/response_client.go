package isolation

import (
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/fairqueue"
	"github.com/mlgate/mlgate/internal/memory"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/internal/table"
)

// bufferedBytes is a body that the server takes without waiting for the client.
const bufferedBytes = 2 << 10

// A clientResponse is the response that the client gets, and what its request holds until then.
type clientResponse struct {
	w       http.ResponseWriter
	row     *table.Row
	memory  *memory.Reservation
	turn    *fairqueue.Turn
	timeout time.Duration
	started bool
	// defaultID points at what the request has learned of the default experiment's stored ID.
	defaultID *string
	body      io.Writer
}

// start writes MLflow's header. It keeps the cookies of a session that was refreshed on the way in.
func (c *clientResponse) start(status int, header http.Header) {
	c.turn.End(c.row.Name()) // The client sets the pace of the rest.
	c.started = true
	header.Del("Set-Cookie")
	maps.Copy(c.w.Header(), header)
	response.NoStoreIfCookie(c.w.Header())
	if c.row.Class == table.Isolated || status >= http.StatusBadRequest {
		protect(c.w.Header())
	}
	// A client that does not read must not keep its memory for ever.
	if length, err := strconv.Atoi(header.Get("Content-Length")); !isTransfer(c.row) && (err != nil || length > bufferedBytes) {
		_ = http.NewResponseController(c.w).SetWriteDeadline(time.Now().Add(c.timeout)) // Not every writer has a connection.
	}
	if c.body = c.w; c.defaultID != nil && !isTransfer(c.row) {
		c.body = showingDefault(c.w, *c.defaultID)
	}
	c.w.WriteHeader(status)
}

// send writes a whole response, whose body mlgate may have changed.
func (c *clientResponse) send(status int, header http.Header, body ...[]byte) {
	length := 0
	for _, piece := range body {
		length += len(piece)
	}
	header.Del("Etag")
	header.Set("Content-Length", strconv.Itoa(length))
	c.start(status, header)
	for _, piece := range body {
		_, _ = c.Write(piece) // Ignore write errors: the client has disconnected.
	}
}

func (c *clientResponse) sendJSON(body []byte) {
	c.send(http.StatusOK, http.Header{"Content-Type": {"application/json"}}, body)
}

func (c *clientResponse) Write(p []byte) (int, error) { return c.body.Write(p) }

// protect keeps a namespace's data out of shared caches, and a stored HTML or SVG file
// from running as a page of this origin, with the cookies of whoever opens it.
func protect(h http.Header) {
	h["Content-Security-Policy"] = []string{"sandbox"}
	h["X-Content-Type-Options"] = []string{"nosniff"}
	if !strings.Contains(h.Get("Cache-Control"), "no-store") {
		h["Cache-Control"] = []string{"private, no-cache"}
	}
}

func writeJSON(w http.ResponseWriter, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	protect(w.Header())
	_, _ = w.Write(body) // Ignore write errors: the client has disconnected.
}
