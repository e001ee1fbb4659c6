package middleware

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/refusal"
)

// WriteError answers r as the gate does for err: in MLflow's shape, or with a readable page.
// It knows the errors of packages access, route, namespace and isolation. Any other is an
// outage, whose text the caller does not see.
//
// It discards the unread rest of r's body, so that the response reaches a client that is still
// sending. Outside [Gate.Authenticate] it does so before it returns, which can take minutes.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	refusal.Write(w, r, refusal.From(err).ForClient(""))
}

// refuse audits and logs a step's error, and answers with it or with a redirect to the login page.
func (g *Gate) refuse(w http.ResponseWriter, r *http.Request, err error) {
	e := refusal.From(err)
	var id string
	if e.Interrupted && disconnected(r) {
		recordOf(r).noteDisconnect()
	} else {
		recordOf(r).noteRefusal(e)
		if e.Status >= http.StatusInternalServerError {
			id = ensureRequestID(w, r)
			g.cfg.Logger.ErrorContext(r.Context(), "request failed",
				"request_id", id, "method", r.Method, "path", r.URL.Path, "status", e.Status, "error", e)
		}
	}
	// Someone who is signed in, but whose token the cluster refuses, would be sent straight back.
	caller, _ := access.FromContext(r.Context())
	if e.Status == http.StatusUnauthorized && caller.Anonymous() && g.cfg.Login != nil && page.IsNavigation(r) {
		// Not http.Redirect, which would make the address absolute and so lose a sub-path.
		w.Header().Set("Location", page.Root(r)+"auth/login?next="+url.QueryEscape(page.Address(r)))
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Content-Length", "0")
		w.WriteHeader(http.StatusFound)
		return
	}
	refusal.Write(w, r, e.ForClient(id))
}

// disconnected reports whether r's connection has ended. A deadline that has passed is no disconnect.
func disconnected(r *http.Request) bool { return errors.Is(r.Context().Err(), context.Canceled) }
