package isolation

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/internal/table"
)

// MLflow gets only the client's headers that are listed here. No list of those to remove
// could know every header that carries a credential, or that a plugin believes.
var (
	alwaysSent = []string{"Accept", "User-Agent", "Traceparent", "Tracestate", "X-Request-Id", "X-Mlflow-Client-Version"}
	// These are for bodies that pass unread.
	sentWithStreams = []string{
		"Accept-Encoding", "Content-Type", "Content-Encoding", "Range", "If-Range", "If-None-Match", "If-Modified-Since",
		"Anthropic-Version", "Anthropic-Beta", "Openai-Beta",
	}
)

// outgoing returns the request that MLflow gets for r, as yet without its message.
func (c client) outgoing(ctx context.Context, r *http.Request, row *table.Row) *http.Request {
	// The row's method, since MLflow takes a HEAD for a GET with no query.
	out := c.newRequest(ctx, row.Method, r.URL.Path)
	out.RemoteAddr, out.TLS = r.RemoteAddr, r.TLS
	copyHeaders(out.Header, r.Header, alwaysSent)
	if row.Body == table.Stream || row.Class != table.Isolated {
		copyHeaders(out.Header, r.Header, sentWithStreams)
		if row.Method != http.MethodGet {
			out.Body, out.ContentLength = r.Body, r.ContentLength
		}
	}
	return out
}

func copyHeaders(to, from http.Header, names []string) {
	for _, name := range names {
		if values, ok := from[name]; ok {
			to[name] = slices.Clip(values)
		}
	}
}

// protect keeps a namespace's data out of shared caches, and a stored HTML or SVG file
// from running as a page of this origin, with the cookies of whoever opens it.
func protect(h http.Header) {
	h["Content-Security-Policy"] = []string{"sandbox"}
	h["X-Content-Type-Options"] = []string{"nosniff"}
	if !strings.Contains(h.Get("Cache-Control"), "no-store") {
		h["Cache-Control"] = []string{"private, no-cache"}
	}
}

// A forwarding says what to do with the response to a forwarded request.
type forwarding struct {
	row *table.Row
	// edit gets the body of a success, and editError that of an error. Either may be nil.
	edit, editError func(*jsontree.Value) error
}

// forward sends out to MLflow. A successful response streams to w, unless there is an edit
// to make to it. An error is always held, since it may quote stored names.
func (c client) forward(w http.ResponseWriter, out *http.Request, f forwarding) error {
	held := newHeldResponse()
	if f.edit == nil {
		held.passTo, held.isolated = w, f.row.Class == table.Isolated
	}
	if err := held.receive(c.mlflow, out); err != nil || held.passing {
		return err
	}
	status, body, edit := held.finalStatus(), held.body.String(), f.edit
	parsed, err := jsontree.ParseResponse(body)
	switch {
	case status == http.StatusBadGateway && err != nil, status == http.StatusGatewayTimeout && err != nil:
		return mlflowUnavailable(fmt.Errorf("the proxy returned %d", status))
	case status >= http.StatusBadRequest:
		edit = f.editError
	case edit != nil && parsed.Kind() != jsontree.Object:
		return mlflowUnavailable(fmt.Errorf("the response to %s, of status %d, is no JSON object", f.row.Name(), status))
	}
	if edit != nil {
		if err := edit(parsed); err != nil {
			return err
		}
	}
	if parsed != nil {
		body = string(parsed.Bytes())
	}
	held.copyHeader(w.Header())
	w.Header().Del("Etag")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	protect(w.Header())
	w.WriteHeader(status)
	_, _ = w.Write([]byte(body)) // Ignore write errors: the client has disconnected.
	return nil
}

func writeJSON(w http.ResponseWriter, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	protect(w.Header())
	_, _ = w.Write(body) // Ignore write errors: the client has disconnected.
}

// maxResponseBytes limits a response that is held in memory.
const maxResponseBytes = 256 << 20

var errResponseTooLarge = fmt.Errorf("a response is over the limit of %d bytes", maxResponseBytes)

// A heldResponse is the ResponseWriter that MLflow's handler gets. It holds the response, or lets
// a successful one through to passTo.
type heldResponse struct {
	header http.Header
	status int
	body   strings.Builder
	// refused is set in place of a response.
	refused error

	passTo            http.ResponseWriter
	isolated, passing bool
}

func newHeldResponse() *heldResponse { return &heldResponse{header: http.Header{}} }

// receive lets mlflow write the response to out.
func (h *heldResponse) receive(mlflow http.Handler, out *http.Request) (err error) {
	defer func() {
		if h.passing { // Part of it is out, so only a broken connection can tell the client.
			return
		}
		problem := recover()
		if cause, _ := problem.(error); errors.Is(cause, http.ErrAbortHandler) {
			err = mlflowUnavailable(errors.New("its response broke off, or was too large to check"))
		} else if problem != nil {
			panic(problem)
		}
	}()
	mlflow.ServeHTTP(h, out)
	return h.refused
}

// Refuse makes h a [refusal.Receiver].
func (h *heldResponse) Refuse(e *refusal.Error) { h.refused = e }

func (h *heldResponse) finalStatus() int { return max(h.status, http.StatusOK) }

// copyHeader keeps the cookies of a session that was refreshed on the way in, and keeps them out of caches.
func (h *heldResponse) copyHeader(to http.Header) {
	h.header.Del("Set-Cookie")
	maps.Copy(to, h.header)
	response.NoStoreIfCookie(to)
}

func (h *heldResponse) Header() http.Header { return h.header }

func (h *heldResponse) WriteHeader(status int) {
	if h.status != 0 || status < http.StatusOK {
		return
	}
	h.status = status
	if h.passing = h.passTo != nil && status < http.StatusBadRequest; h.passing {
		h.copyHeader(h.passTo.Header())
		if h.isolated {
			protect(h.passTo.Header())
		}
		h.passTo.WriteHeader(status)
	}
}

func (h *heldResponse) Write(p []byte) (int, error) {
	h.WriteHeader(http.StatusOK)
	switch {
	case h.passing:
		return h.passTo.Write(p)
	case h.body.Len()+len(p) > maxResponseBytes:
		return 0, errResponseTooLarge
	}
	return h.body.Write(p)
}

// FlushError is what [http.ResponseController] calls.
func (h *heldResponse) FlushError() error {
	if h.WriteHeader(http.StatusOK); !h.passing {
		return nil
	}
	return http.NewResponseController(h.passTo).Flush()
}
