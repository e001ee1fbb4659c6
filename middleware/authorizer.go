package middleware

import (
	"context"
	"slices"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/table"
)

type authorizerKey struct{}

// A requestAuthorizer asks the questions of one request, each once. Only that request's goroutine uses it.
type requestAuthorizer struct {
	gate    *Gate
	record  *record
	decided []decided
	// registry has the two permissions of a route that serves models and prompts.
	registry []table.Permission
	// byName reports that only a permission on a named object has admitted the request. While
	// isAdmitting, that object may be another than the request's, so the audit does not note it.
	byName, isAdmitting bool
	protectedAliases    string
}

type decided struct {
	question access.Question
	decision access.Decision
}

// Authorize takes a question in the library's own names, and asks it in the configured ones.
func (a *requestAuthorizer) Authorize(ctx context.Context, id access.Identity, plain access.Question) (access.Decision, error) {
	q := a.gate.cfg.Naming.Question(plain.Namespace, plain.Verb, plain.Resource)
	q.Name = plain.Name
	if i := slices.IndexFunc(a.decided, func(d decided) bool { return d.question == q }); i >= 0 {
		a.note(q, a.decided[i].decision)
		return a.decided[i].decision, nil
	}
	start := time.Now()
	decision, err := a.gate.cfg.Authorizer.Authorize(ctx, id, q)
	if a.record.noteReview(time.Since(start)); err != nil {
		return access.Decision{}, err
	}
	a.decided = append(a.decided, decided{q, decision})
	a.note(q, decision)
	if decision.Allowed && !a.isAdmitting && slices.Contains(a.registry, table.Permission{Verb: plain.Verb, Resource: plain.Resource}) {
		a.gate.promptUsers.note(userIn{id.User, plain.Namespace}, plain.Resource)
		a.record.noteUsed(q, decision) // Of the two, the first was only a guess.
	}
	return decision, nil
}

func (a *requestAuthorizer) note(q access.Question, decision access.Decision) {
	if decision.Allowed && !a.isAdmitting {
		a.record.noteFirstUsed(q, decision)
	}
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

// ResourceNames is as Authorize.
func (a *requestAuthorizer) ResourceNames(ctx context.Context, id access.Identity, plain access.Question) ([]string, error) {
	return byname.Candidates(ctx, a.gate.cfg.Authorizer, id, a.gate.cfg.Naming.Question(plain.Namespace, plain.Verb, plain.Resource))
}

// allowsByName reports whether the caller has a permission that row needs on some named object.
// Isolate then finds out whether that is the one in the request.
func (a *requestAuthorizer) allowsByName(ctx context.Context, id access.Identity, namespace string, row *table.Row) (bool, error) {
	anyOf := row.AnyOf
	// For someone who sees one model, a search of experiments is empty, and no error.
	if slices.ContainsFunc(row.Refs, func(ref table.Ref) bool { return ref.Kind == table.Filter && ref.Of != table.LoggedModel }) {
		for _, resource := range byname.Resources {
			anyOf = append(slices.Clip(anyOf), table.Permission{Verb: access.List, Resource: resource})
		}
	}
	a.isAdmitting = true
	defer func() { a.isAdmitting = false }()
	for _, needed := range anyOf {
		if !byname.Applies(needed.Verb, needed.Resource) {
			continue
		}
		allowed, err := byname.Any(ctx, a, id, access.Question{Namespace: namespace, Verb: needed.Verb, Resource: needed.Resource})
		if a.byName = allowed; allowed || err != nil {
			return allowed, err
		}
	}
	return false, nil
}
