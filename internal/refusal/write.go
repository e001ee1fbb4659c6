package refusal

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/internal/drain"
	"github.com/mlgate/mlgate/internal/page"
)

// A Receiver is a ResponseWriter of the gate's own, which takes a refusal as it is, so that
// it is logged and audited with its cause.
type Receiver interface {
	Refuse(*Error)
}

// Write answers r with the refusal that err stands for: a readable page for a
// navigation, and MLflow's JSON for anything else. It drains r's body, so that the
// refusal reaches a client that is still sending.
func Write(w http.ResponseWriter, r *http.Request, err error) {
	drain.Handler(http.HandlerFunc(From(err).write)).ServeHTTP(w, r)
}

func (e *Error) write(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	switch e.Status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		h.Set("Retry-After", "2")
	}
	if page.IsNavigation(r) {
		page.WriteMessage(w, r, e.Status, strings.TrimPrefix(e.Message, sender))
		return
	}
	var body bytes.Buffer
	_ = json.NewEncoder(&body).Encode(e) // Strings cannot fail to encode.
	h.Set("Content-Type", "application/json")
	h.Set("Content-Length", strconv.Itoa(body.Len()))
	w.WriteHeader(e.Status)
	_, _ = body.WriteTo(w) // Ignore write errors: the client has disconnected.
}
