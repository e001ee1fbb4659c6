package middleware

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/throttle"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/route"
)

// Authorize asks whether the caller has the permission that the request's route needs in its
// namespace. It comes after Route and Namespace.
//
// That is only a first check: a request may name objects of other kinds or of other namespaces,
// so in front of MLflow it must be followed by Isolate.
func (g *Gate) Authorize(next http.Handler) http.Handler {
	denials := throttle.NewDenials()
	return g.step(next, func(_ http.ResponseWriter, r *http.Request) (*http.Request, error) {
		call, row, ok := routeOf(r.Context())
		if !ok {
			return nil, missingStep("Route")
		}
		anyOf := []table.Permission{{Verb: call.Verb, Resource: call.Resource}}
		if row != nil {
			anyOf = row.AnyOf
		}
		authorizer, err := g.admit(r, anyOf, denials)
		return r.WithContext(context.WithValue(r.Context(), authorizerKey{}, authorizer)), err
	})
}

// Require returns a step that lets only a caller who may do verb to resource, in the
// request's namespace, through. It comes after Namespace, and needs no route table.
func (g *Gate) Require(verb access.Verb, resource access.Resource) func(http.Handler) http.Handler {
	anyOf := []table.Permission{{Verb: verb, Resource: resource}}
	denials := throttle.NewDenials()
	return func(next http.Handler) http.Handler {
		return g.step(next, func(_ http.ResponseWriter, r *http.Request) (*http.Request, error) {
			recordOf(r).noteCall(route.Call{Operation: r.Pattern, Verb: verb, Resource: resource})
			_, err := g.admit(r, anyOf, denials)
			return r, err
		})
	}
}

// admit checks that the caller has one of the permissions, if there are any.
func (g *Gate) admit(r *http.Request, anyOf []table.Permission, denials *throttle.Denials) (*requestAuthorizer, error) {
	ctx := r.Context()
	id, ok := access.FromContext(ctx)
	if !ok {
		return nil, missingStep("Authenticate")
	}
	authorizer := &requestAuthorizer{gate: g, record: recordOf(r)}
	if len(anyOf) == 0 {
		return authorizer, nil
	}
	name, ok := namespace.FromContext(ctx)
	if !ok {
		return nil, missingStep("Namespace")
	}
	first := g.cfg.Naming.Question(name, anyOf[0].Verb, anyOf[0].Resource)
	allowed, err := denials.Check(ctx, id, first, func() (bool, error) { return authorizer.allowsAny(ctx, id, name, anyOf) })
	switch {
	case err != nil:
		return nil, err
	case !allowed && id.Anonymous(): // Anyone can send this, so it must cost no lookup.
		return nil, refusal.NotGranted(id, first)
	}
	found, err := g.namespaces.Lookup(ctx, name)
	authorizer.record.noteOwner(found.Team)
	switch {
	case !allowed: // Whether the namespace exists is not this caller's to know.
		return nil, refusal.NotGranted(id, first)
	case errors.Is(err, access.ErrNoNamespace):
		return nil, refusal.Denied("The namespace %q does not exist. Check its spelling, or ask an administrator to create it.", name)
	}
	return authorizer, err
}

type authorizerKey struct{}

// A requestAuthorizer asks the questions of one request, each once. Only that request's goroutine uses it.
type requestAuthorizer struct {
	gate    *Gate
	record  *record
	decided []decided
	// registry has the two permissions of a route that serves models and prompts.
	registry []table.Permission
}

type decided struct {
	question access.Question
	decision access.Decision
}

// Authorize takes a question in the library's own names, and asks it in the configured ones.
func (a *requestAuthorizer) Authorize(ctx context.Context, id access.Identity, plain access.Question) (access.Decision, error) {
	q := a.gate.cfg.Naming.Question(plain.Namespace, plain.Verb, plain.Resource)
	if i := slices.IndexFunc(a.decided, func(d decided) bool { return d.question == q }); i >= 0 {
		return a.decided[i].decision, nil
	}
	start := time.Now()
	decision, err := a.gate.cfg.Authorizer.Authorize(ctx, id, q)
	a.record.noteReview(q, decision, time.Since(start))
	if err != nil {
		return access.Decision{}, err
	}
	a.decided = append(a.decided, decided{q, decision})
	if decision.Allowed && slices.Contains(a.registry, table.Permission{Verb: plain.Verb, Resource: plain.Resource}) {
		a.gate.promptUsers.note(userIn{id.User, plain.Namespace}, plain.Resource)
		a.record.noteUsed(q, decision) // Of the two, the first was only a guess.
	}
	return decision, nil
}

func (a *requestAuthorizer) allowsAny(ctx context.Context, id access.Identity, namespace string, anyOf []table.Permission) (bool, error) {
	if isRegistry(anyOf) {
		a.registry, anyOf = anyOf, a.gate.promptUsers.likeliestFirst(userIn{id.User, namespace}, anyOf)
	}
	for _, needed := range anyOf {
		decision, err := a.Authorize(ctx, id, access.Question{Namespace: namespace, Verb: needed.Verb, Resource: needed.Resource})
		if err != nil || decision.Allowed {
			return decision.Allowed, err
		}
	}
	return false, nil
}

// aroundRBAC answers what RBAC is never asked: about the anonymous caller, and about what is
// beyond a personal credential's limits.
func aroundRBAC(rbac access.Authorizer, catalog Catalog, naming access.Naming) access.Authorizer {
	var open []access.Question
	for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts, access.Datasets} {
		open = append(open,
			naming.Question(catalog.Namespace, access.Get, resource), naming.Question(catalog.Namespace, access.List, resource))
	}
	return access.AuthorizerFunc(func(ctx context.Context, id access.Identity, q access.Question) (_ access.Decision, err error) {
		defer refusal.Recover(&err) // Isolate asks too, outside any step's recovery.
		switch {
		case !id.Credential.Allows(q):
			return access.Decision{Reason: "the personal credential is limited"}, nil
		case !id.Anonymous():
			return rbac.Authorize(ctx, id, q)
		case catalog.Public && slices.Contains(open, q):
			return access.Decision{Allowed: true, Reason: "the catalog is public"}, nil
		}
		return access.Decision{}, nil
	})
}
