package middleware

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/ui"
	"github.com/mlgate/mlgate/isolation"
)

// servePage answers with MLflow's UI in a namespace that the caller may use, or refuses.
func (g *Gate) servePage(w http.ResponseWriter, r *http.Request, pass passFunc) error {
	id, _ := access.FromContext(r.Context())
	var state ui.State
	var err error
	if strings.TrimSpace(r.URL.Query().Get("ns")) != "" {
		state.Namespace, err = g.askedNamespace(r, id)
	} else {
		state.Namespace, state.Usable, err = g.landing(r, id)
	}
	recordOf(r).noteNamespace(state.Namespace)
	if err != nil {
		return err
	}
	if state.ReadOnly, err = g.isReadOnly(r.Context(), id, state.Namespace); err != nil {
		return err
	}
	state.Shared = state.Namespace == g.cfg.Catalog.Namespace
	// A session that a proxy keeps is that proxy's to renew and to end.
	state.Login = g.cfg.Login != nil && id.Source != access.SourceHeader && r.Header.Get("Authorization") == ""
	if state.Login && id.Source == access.SourceDescope {
		state.Session = &ui.Session{ExpiresAt: id.Expires, ExpiresIn: time.Until(id.Expires).Seconds()}
	}
	if !id.Anonymous() {
		state.User = &ui.User{Label: cmp.Or(id.Name, id.Email, id.Username, id.User), Email: id.Email, RBAC: id.User}
	}
	return ui.Serve(w, r, state, pass)
}

// askedNamespace returns the namespace in the address, with an error if id cannot open it.
func (g *Gate) askedNamespace(r *http.Request, id access.Identity) (string, error) {
	name, err := g.namespaces.Resolve(r, id, access.List)
	if err != nil {
		return "", err
	}
	return name, g.checkOpens(r.Context(), id, name)
}

// checkOpens returns a refusal if id may not use the namespace, or if there is none of that name.
func (g *Gate) checkOpens(ctx context.Context, id access.Identity, name string) error {
	usable, err := g.namespaces.Usable(ctx, id, name)
	if err != nil {
		return err
	}
	if !usable { // Whether the namespace exists is not this caller's to know.
		return refusal.NotGranted(id, g.cfg.Naming.Question(name, access.List, access.Experiments))
	}
	if _, err = g.namespaces.Lookup(ctx, name); errors.Is(err, access.ErrNoNamespace) {
		return refusal.Denied("The namespace %q does not exist. Check its spelling, or ask an administrator to create it.", name)
	}
	return err
}

// landing chooses the namespace for an address that names none. Only as a last resort does it
// review every namespace, and then it also returns all that are usable.
func (g *Gate) landing(r *http.Request, id access.Identity) (name string, usable []string, err error) {
	ctx := r.Context()
	own, err := g.namespaces.Implied(ctx, id)
	if err != nil {
		return "", nil, err
	}
	for _, name := range slices.Compact([]string{g.cameFrom(r, id), g.cfg.Catalog.Namespace, own, g.cfg.DefaultNamespace}) {
		if name == "" {
			continue
		}
		if err := g.checkOpens(ctx, id, name); err == nil || refusal.From(err).Status >= http.StatusInternalServerError {
			return name, nil, err
		}
	}
	listed, err := g.namespaces.List(ctx, id)
	if err != nil {
		return "", nil, err
	}
	for _, n := range listed {
		usable = append(usable, n.Name)
	}
	if len(usable) == 0 {
		return "", nil, g.noNamespace(id)
	}
	return usable[max(slices.IndexFunc(usable, g.hasWorkspace), 0)], usable, nil
}

// cameFrom returns the namespace of the page of ours that led here, if one did. Some of
// MLflow's links drop the query.
func (g *Gate) cameFrom(r *http.Request, id access.Identity) string {
	referer, err := url.Parse(r.Referer())
	if err != nil || !referer.Query().Has("ns") {
		return ""
	}
	if name, err := g.namespaces.Resolve(r, id, access.List); err == nil && name == referer.Query().Get("ns") {
		return name
	}
	return ""
}

// hasWorkspace is false for the namespace "default", which every cluster has, where isolation refuses it.
func (g *Gate) hasWorkspace(name string) bool {
	return name != "default" || g.cfg.Isolation.Mode != isolation.Workspaces || g.cfg.Isolation.DefaultWorkspace == name
}

func (g *Gate) noNamespace(id access.Identity) error {
	if id.Anonymous() {
		return access.ErrNoCredential
	}
	q := g.cfg.Naming.Question("", access.List, access.Experiments)
	return refusal.Denied("%s has access to no namespace. Ask an administrator for a role that may %s %s.%s in one.",
		id.User, q.Verb, q.Resource, q.Group)
}

// isReadOnly reports whether id can neither make nor change an experiment, model or prompt.
func (g *Gate) isReadOnly(ctx context.Context, id access.Identity, name string) (bool, error) {
	asked := &reviews{gate: g} // With no record: these answers decide nothing.
	for _, verb := range []access.Verb{access.Update, access.Create} {
		for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts} {
			decision, err := asked.Authorize(ctx, id, access.Question{Namespace: name, Verb: verb, Resource: resource})
			if err != nil || decision.Allowed {
				return false, err
			}
		}
	}
	return true, nil
}
