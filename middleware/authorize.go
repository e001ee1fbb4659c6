package middleware

import (
	"context"
	"errors"
	"net/http"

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
// so in front of MLflow it must be followed by Isolate. Once the Gate has made that step, a
// permission on any one named object passes this one.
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
		authorizer, err := g.admit(r, row, anyOf, denials)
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
			_, err := g.admit(r, nil, anyOf, denials)
			return r, err
		})
	}
}

// admit checks that the caller has one of the permissions, if there are any. For a row of MLflow's,
// one on a named object will do.
func (g *Gate) admit(r *http.Request, row *table.Row, anyOf []table.Permission, denials *throttle.Denials) (*requestAuthorizer, error) {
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
	allowed, err := denials.Check(ctx, id, first, func() (bool, error) {
		// Only Isolate can hold a caller to their named objects.
		if allowed, err := authorizer.allowsAny(ctx, id, name, anyOf); allowed || err != nil || row == nil || !g.isolates.Load() {
			return allowed, err
		}
		return authorizer.allowsByName(ctx, id, name, row)
	})
	switch {
	case err != nil:
		return nil, err
	case !allowed && id.Anonymous(): // Anyone can send this, so it must cost no lookup.
		return nil, refusal.NotGranted(id, first)
	}
	found, err := g.namespaces.Lookup(ctx, name)
	authorizer.record.noteOwner(found.Team)
	authorizer.protectedAliases = found.ProtectedAliases
	switch {
	case !allowed: // Whether the namespace exists is not this caller's to know.
		return nil, refusal.NotGranted(id, first)
	case errors.Is(err, access.ErrNoNamespace):
		return nil, refusal.Denied("The namespace %q does not exist. Check its spelling, or ask an administrator to create it.", name)
	}
	return authorizer, err
}
