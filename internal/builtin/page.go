package builtin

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
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/ui"
)

// servePage answers with MLflow's UI in a namespace that the caller may use, or refuses.
func (b *Routes) servePage(w http.ResponseWriter, r *http.Request, forward ForwardFunc) error {
	id, _ := access.FromContext(r.Context())
	if strings.HasPrefix(page.Address(r), "/ns/") {
		return b.redirectToPage(w, r, id)
	}
	state := ui.State{Features: b.Features}
	var err error
	state.Namespace, state.Usable, err = b.namespaceToOpen(r, id)
	b.Opened(r, state.Namespace)
	if err != nil {
		return err
	}
	if state.ReadOnly, err = b.isReadOnly(r.Context(), id, state.Namespace); err != nil {
		return err
	}
	state.Shared = state.Namespace == b.Catalog
	// A session that a proxy keeps is that proxy's to renew and to end.
	state.Login = b.HasLogin && id.Source != access.SourceHeader && r.Header.Get("Authorization") == ""
	if state.Login && (id.Renewable || id.Source == access.SourceDescope) {
		state.Session = &ui.Session{ExpiresAt: id.Expires, ExpiresIn: time.Until(id.Expires).Seconds()}
	}
	if !id.Anonymous() {
		state.User = &ui.User{Label: cmp.Or(id.Name, id.Email, id.Username, id.User), Email: id.Email, RBAC: id.User}
	}
	return ui.Serve(w, r, state, forward)
}

// redirectToPage leads from a namespace's tracking URI to its UI. The browser keeps the #fragment.
func (b *Routes) redirectToPage(w http.ResponseWriter, r *http.Request, id access.Identity) error {
	name, err := b.Namespaces.Resolve(r, id, access.List)
	if err != nil {
		return err
	}
	query := r.URL.Query()
	query.Set("ns", name)
	// Not http.Redirect, which would make the address absolute and so lose a sub-path.
	w.Header().Set("Location", page.Root(r)+"?"+query.Encode())
	w.Header().Set("Content-Length", "0")
	w.WriteHeader(http.StatusFound)
	return nil
}

// namespaceToOpen returns the namespace in the address, with an error if id cannot open it. If
// there is none, it is as landing.
func (b *Routes) namespaceToOpen(r *http.Request, id access.Identity) (name string, usable []string, err error) {
	if strings.TrimSpace(r.URL.Query().Get("ns")) == "" {
		return b.landing(r, id)
	}
	if name, err = b.Namespaces.Resolve(r, id, access.List); err != nil {
		return "", nil, err
	}
	return name, nil, b.checkOpens(r.Context(), id, name)
}

// checkOpens returns a refusal if id may not use the namespace, or if there is none of that name.
func (b *Routes) checkOpens(ctx context.Context, id access.Identity, name string) error {
	usable, err := b.Namespaces.Usable(ctx, id, name)
	if err != nil {
		return err
	}
	if !usable { // Whether the namespace exists is not this caller's to know.
		return refusal.NotGranted(id, b.Naming.Question(name, access.List, access.Experiments))
	}
	if _, err = b.Namespaces.Lookup(ctx, name); errors.Is(err, access.ErrNoNamespace) {
		return refusal.Denied("The namespace %q does not exist. Check its spelling, or ask an administrator to create it.", name)
	}
	return err
}

// landing chooses the namespace for an address that names none. Only as a last resort does it
// check access to every namespace, and then it also returns all that are usable.
func (b *Routes) landing(r *http.Request, id access.Identity) (name string, usable []string, err error) {
	ctx := r.Context()
	own, err := b.Namespaces.Implied(ctx, id)
	if err != nil {
		return "", nil, err
	}
	for _, name := range slices.Compact([]string{b.cameFrom(r, id), b.Catalog, own, b.DefaultNamespace}) {
		if name == "" {
			continue
		}
		if err := b.checkOpens(ctx, id, name); err == nil || refusal.From(err).Status >= http.StatusInternalServerError {
			return name, nil, err
		}
	}
	listed, err := b.Namespaces.List(ctx, id)
	if err != nil {
		return "", nil, err
	}
	for _, n := range listed {
		usable = append(usable, n.Name)
	}
	if len(usable) == 0 {
		return "", nil, b.noNamespace(id)
	}
	return usable[max(slices.IndexFunc(usable, func(name string) bool { return name != b.Unopenable }), 0)], usable, nil
}

// cameFrom returns the namespace of the page of ours that led here, if one did. Some of
// MLflow's links drop the query.
func (b *Routes) cameFrom(r *http.Request, id access.Identity) string {
	referer, err := url.Parse(r.Referer())
	if err != nil || !referer.Query().Has("ns") {
		return ""
	}
	if name, err := b.Namespaces.Resolve(r, id, access.List); err == nil && name == referer.Query().Get("ns") {
		return name
	}
	return ""
}

func (b *Routes) noNamespace(id access.Identity) error {
	if id.Anonymous() {
		return access.ErrNoCredential
	}
	q := b.Naming.Question("", access.List, access.Experiments)
	return refusal.Denied("%s has access to no namespace. Ask an administrator for a role that may %s %s.%s in one.",
		id.User, q.Verb, q.Resource, q.Group)
}

// isReadOnly reports whether id can neither make nor change an experiment, model or prompt.
func (b *Routes) isReadOnly(ctx context.Context, id access.Identity, name string) (bool, error) {
	for _, verb := range []access.Verb{access.Update, access.Create} {
		for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts} {
			decision, err := b.Authorizer.Authorize(ctx, id, b.Naming.Question(name, verb, resource))
			if err != nil || decision.Allowed {
				return false, err
			}
		}
	}
	for _, resource := range byname.Resources {
		if updates, err := byname.Any(ctx, b.Authorizer, id, b.Naming.Question(name, access.Update, resource)); updates || err != nil {
			return false, err
		}
	}
	return true, nil
}
