package isolation

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/internal/table"
)

// forward sends out to MLflow. A successful reply streams to w, unless there is an edit
// to make to it. An error is always held, since it may quote stored names.
func (x *exchange) forward(w http.ResponseWriter, out *http.Request, edit func(*jsontree.Value) error) error {
	reply := newHeldReply()
	if edit == nil {
		reply.passTo, reply.isolated = w, x.row.Class == table.Isolated
	}
	if err := reply.receive(x.mlflow, out); err != nil || reply.passing {
		return err
	}
	status, body := reply.finalStatus(), reply.body.String()
	parsed, err := jsontree.ParseReply(body)
	switch {
	case status == http.StatusBadGateway && err != nil, status == http.StatusGatewayTimeout && err != nil:
		return mlflowUnavailable(fmt.Errorf("the proxy answered %d", status))
	case status >= http.StatusBadRequest:
		if err := x.renameConflict(parsed.Get("message").Text()); err != nil {
			return err
		}
		if text := parsed.Get("message"); text.Kind() == jsontree.String {
			text.SetText(x.translateText(text.Text()))
		} else if text := parsed.Get("detail"); text.Kind() == jsontree.String {
			text.SetText(x.translateText(text.Text()))
		}
	case edit == nil:
	case parsed.Kind() != jsontree.Object:
		return mlflowUnavailable(fmt.Errorf("the reply to %s, of status %d, is no JSON object", x.row.Name(), status))
	default:
		if err := edit(parsed); err != nil {
			return err
		}
	}
	if parsed != nil {
		body = string(parsed.Bytes())
	}
	reply.copyHeader(w.Header())
	w.Header().Del("Etag")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	protect(w.Header())
	w.WriteHeader(status)
	_, _ = w.Write([]byte(body)) // Ignore write errors: the client has disconnected.
	return nil
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	protect(w.Header())
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

// maxReplyBytes limits a reply that is held in memory.
const maxReplyBytes = 256 << 20

var errReplyTooLarge = fmt.Errorf("a reply is over the limit of %d bytes", maxReplyBytes)

// A heldReply is the ResponseWriter that MLflow's handler gets. It holds the reply, or lets
// a successful one through to passTo.
type heldReply struct {
	header http.Header
	status int
	body   strings.Builder
	// refused is set in place of a reply.
	refused error

	passTo            http.ResponseWriter
	isolated, passing bool
}

func newHeldReply() *heldReply { return &heldReply{header: http.Header{}} }

// receive lets mlflow write the reply to out.
func (h *heldReply) receive(mlflow http.Handler, out *http.Request) (err error) {
	defer func() {
		if h.passing { // Part of it is out, so only a broken connection can tell the client.
			return
		}
		problem := recover()
		if cause, _ := problem.(error); errors.Is(cause, http.ErrAbortHandler) {
			err = mlflowUnavailable(errors.New("its reply broke off, or was too large to check"))
		} else if problem != nil {
			panic(problem)
		}
	}()
	mlflow.ServeHTTP(h, out)
	return h.refused
}

// Refuse makes h a [refusal.Receiver].
func (h *heldReply) Refuse(e *refusal.Error) { h.refused = e }

func (h *heldReply) finalStatus() int { return max(h.status, http.StatusOK) }

// copyHeader keeps the cookies of a session that was refreshed on the way in, and keeps them out of caches.
func (h *heldReply) copyHeader(to http.Header) {
	h.header.Del("Set-Cookie")
	maps.Copy(to, h.header)
	response.NoStoreIfCookie(to)
}

func (h *heldReply) Header() http.Header { return h.header }

func (h *heldReply) WriteHeader(status int) {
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

func (h *heldReply) Write(p []byte) (int, error) {
	h.WriteHeader(http.StatusOK)
	switch {
	case h.passing:
		return h.passTo.Write(p)
	case h.body.Len()+len(p) > maxReplyBytes:
		return 0, errReplyTooLarge
	}
	return h.body.Write(p)
}

// FlushError is what [http.ResponseController] calls.
func (h *heldReply) FlushError() error {
	if h.WriteHeader(http.StatusOK); !h.passing {
		return nil
	}
	return http.NewResponseController(h.passTo).Flush()
}
