package isolation

import (
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

func (x *exchange) may(verb access.Verb, resource access.Resource) (bool, error) {
	q := access.Question{Namespace: x.Namespace, Verb: verb, Resource: resource}
	decision, err := x.Authorizer.Authorize(x.ctx, x.Caller, q)
	return decision.Allowed && err == nil, err
}

func (x *exchange) require(verb access.Verb, resource access.Resource) error {
	allowed, err := x.may(verb, resource)
	if err == nil && !allowed {
		return refusal.NotGranted(x.Caller, x.Naming.Question(x.Namespace, verb, resource))
	}
	return err
}

// requireMaker guards a change in the catalog, where a swapped model would run in
// every team that loads it. An object with no maker is the admins' alone.
func (x *exchange) requireMaker(maker string, resource access.Resource) error {
	if !x.InCatalog || maker != "" && (maker == x.Caller.User || slices.Contains(x.Caller.Groups, maker)) {
		return nil
	}
	admin, err := x.may(access.Delete, resource)
	switch {
	case admin || err != nil:
		return err
	case maker == "":
		return refusal.Denied("In the catalog %q, only an admin may change these %s. Make and use your own.",
			x.Namespace, resource)
	}
	return refusal.Denied("In the catalog %q, only an admin or its maker, %s, may change this object. %s is neither.",
		x.Namespace, maker, x.Caller.User)
}

// maker returns the RBAC name that the caller's new objects remember. Someone who acts for
// several teams at once has not said which, so theirs are their own.
func (x *exchange) maker() string {
	if len(x.Caller.Teams) == 1 {
		team := access.Subject{Source: x.Caller.Source, Team: x.Caller.Teams[0]}.Group()
		if x.Caller.Teams[0] != "" && slices.Contains(x.Caller.Groups, team) {
			return team
		}
	}
	return x.Caller.User
}
