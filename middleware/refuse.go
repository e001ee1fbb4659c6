package middleware

import (
	"net/http"
	"net/url"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/refusal"
)

// WriteError answers r as the gate does for err: in MLflow's shape, or with a readable page.
// It knows the errors of packages access, route, namespace and isolation. Any other is an
// outage, whose text the caller does not see.
func WriteError(w http.ResponseWriter, r *http.Request, err error) { refusal.Write(w, r, err) }

// refuse is the one place where a step's error becomes a reply.
func (g *Gate) refuse(w http.ResponseWriter, r *http.Request, err error) {
	e := refusal.From(err)
	recordOf(r).noteRefusal(e)
	if e.Status >= http.StatusInternalServerError && r.Context().Err() == nil {
		g.cfg.Logger.ErrorContext(r.Context(), "request failed", "method", r.Method, "path", r.URL.Path, "status", e.Status, "error", e)
	}
	// Someone who is signed in, but whose token the cluster refuses, would be sent straight back.
	caller, _ := access.FromContext(r.Context())
	if e.Status == http.StatusUnauthorized && caller.Anonymous() && g.cfg.Login != nil && page.IsNavigation(r) {
		// Not http.Redirect, which would make the address absolute and so lose a sub-path.
		w.Header().Set("Location", page.Root(r)+"auth/login?next="+url.QueryEscape(r.URL.RequestURI()))
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(http.StatusFound)
		return
	}
	refusal.Write(w, r, e)
}
