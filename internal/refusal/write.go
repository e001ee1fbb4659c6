package refusal

import (
	"encoding/json"
	"net/http"

	"github.com/mlgate/mlgate/internal/page"
)

// A Receiver is a ResponseWriter of the gate's own, which takes a refusal as it is, so that
// it is logged and audited with its cause.
type Receiver interface {
	Refuse(*Error)
}

// Write answers r with the refusal that err stands for: a readable page for a
// navigation, and MLflow's JSON for anything else.
func Write(w http.ResponseWriter, r *http.Request, err error) {
	e := From(err)
	h := w.Header()
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	switch e.Status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
	case http.StatusServiceUnavailable:
		h.Set("Retry-After", "2")
	}
	if page.IsNavigation(r) {
		page.WriteMessage(w, r, e.Status, e.Message)
		return
	}
	h.Set("Content-Type", "application/json")
	w.WriteHeader(e.Status)
	_ = json.NewEncoder(w).Encode(e) // A caller who has left cannot be told.
}
