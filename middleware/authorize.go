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
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/route"
)

// Authorize asks whether the caller has the right that the request's route needs in its
// namespace. It comes after Route and Namespace.
//
// That is only the door: a request may name objects of other kinds or of other namespaces,
// so before MLflow it must be followed by Isolate.
func (g *Gate) Authorize(next http.Handler) http.Handler {
	return g.step(next, func(_ http.ResponseWriter, r *http.Request) (*http.Request, error) {
		call, ok := route.FromContext(r.Context())
		if !ok {
			return nil, missingStep("Route")
		}
		door := []table.Right{{Verb: call.Verb, Resource: call.Resource}}
		if row := table.Named(call.Operation); row != nil {
			door = row.Door
		}
		reviews, err := g.admit(r, door)
		return r.WithContext(context.WithValue(r.Context(), reviewsKey{}, reviews)), err
	})
}

// Require returns a step that lets only a caller who may do verb to resource, in the
// request's namespace, through. It comes after Namespace, and needs no route table.
func (g *Gate) Require(verb access.Verb, resource access.Resource) func(http.Handler) http.Handler {
	door := []table.Right{{Verb: verb, Resource: resource}}
	return func(next http.Handler) http.Handler {
		return g.step(next, func(_ http.ResponseWriter, r *http.Request) (*http.Request, error) {
			recordOf(r).noteCall(route.Call{Operation: r.Pattern, Verb: verb, Resource: resource})
			_, err := g.admit(r, door)
			return r, err
		})
	}
}

// admit checks that the caller has one of the rights in door, if it lists any.
func (g *Gate) admit(r *http.Request, door []table.Right) (*reviews, error) {
	ctx := r.Context()
	id, ok := access.FromContext(ctx)
	if !ok {
		return nil, missingStep("Authenticate")
	}
	asked := &reviews{gate: g, record: recordOf(r)}
	if len(door) == 0 {
		return asked, nil
	}
	name, ok := namespace.FromContext(ctx)
	if !ok {
		return nil, missingStep("Namespace")
	}
	allowed := false
	for _, right := range door {
		decision, err := asked.Authorize(ctx, id, access.Question{Namespace: name, Verb: right.Verb, Resource: right.Resource})
		if err != nil {
			return nil, err
		}
		if allowed = decision.Allowed; allowed {
			break
		}
	}
	found, err := g.namespaces.Lookup(ctx, name)
	asked.record.noteOwner(found.Team)
	switch {
	case !allowed: // Whether the namespace exists is not this caller's to know.
		return nil, refusal.NotGranted(id, g.cfg.Naming.Question(name, door[0].Verb, door[0].Resource))
	case errors.Is(err, access.ErrNoNamespace):
		return nil, refusal.Denied("The namespace %q does not exist. Check its spelling, or ask an administrator to create it.", name)
	}
	return asked, err
}

type reviewsKey struct{}

// reviews asks the questions of one request, each once. Only that request's goroutine uses it.
type reviews struct {
	gate    *Gate
	record  *record
	answers []answer
}

type answer struct {
	question access.Question
	decision access.Decision
}

// Authorize takes a question in the library's own names, and asks it in the configured ones.
func (rs *reviews) Authorize(ctx context.Context, id access.Identity, plain access.Question) (access.Decision, error) {
	q := rs.gate.cfg.Naming.Question(plain.Namespace, plain.Verb, plain.Resource)
	if i := slices.IndexFunc(rs.answers, func(a answer) bool { return a.question == q }); i >= 0 {
		return rs.answers[i].decision, nil
	}
	start := time.Now()
	decision, err := rs.gate.cfg.Authorizer.Authorize(ctx, id, q)
	rs.record.noteReview(q, decision, time.Since(start))
	if err != nil {
		return access.Decision{}, err
	}
	rs.answers = append(rs.answers, answer{q, decision})
	return decision, nil
}

// withAnonymous answers for the anonymous caller, whom RBAC is never asked about.
func withAnonymous(rbac access.Authorizer, catalog Catalog, naming access.Naming) access.Authorizer {
	var open []access.Question
	for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts, access.Datasets} {
		open = append(open,
			naming.Question(catalog.Namespace, access.Get, resource), naming.Question(catalog.Namespace, access.List, resource))
	}
	return access.AuthorizerFunc(func(ctx context.Context, id access.Identity, q access.Question) (_ access.Decision, err error) {
		defer refusal.Recover(&err) // Isolate asks too, outside any step's recovery.
		switch {
		case !id.Anonymous():
			return rbac.Authorize(ctx, id, q)
		case catalog.Public && slices.Contains(open, q):
			return access.Decision{Allowed: true, Reason: "the catalog is public"}, nil
		}
		return access.Decision{}, nil
	})
}
