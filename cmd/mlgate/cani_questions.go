package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/mlgate/mlgate/access"
)

// An inquiry is what can-i was asked. Several questions to RBAC may allow it.
type inquiry struct {
	naming    access.Naming
	namespace string
	verb      access.Verb
	resource  access.Resource
	name      string
}

// cutPromotion returns the parent of a promotion subresource, or else resource itself.
func cutPromotion(resource access.Resource) (parent access.Resource, found bool) {
	text, found := strings.CutSuffix(string(resource), "/promotion")
	return access.Resource(text), found
}

// questions returns what the server asks, in its order. One yes is enough.
func (in inquiry) questions() []access.Question {
	ask := func(verb access.Verb, resource access.Resource, name string) access.Question {
		q := in.naming.Question(in.namespace, verb, resource)
		q.Name = name
		return q
	}
	questions := []access.Question{ask(in.verb, in.resource, "")}
	if in.name != "" && in.verb != access.Create {
		questions = append(questions, ask(in.verb, in.resource, in.name))
		if in.verb == access.List {
			questions = append(questions, ask(access.Get, in.resource, in.name)) // A search shows what one may get.
		}
	}
	if parent, promotion := cutPromotion(in.resource); promotion && in.verb == access.Update {
		// Admins promote, also with an mlgate-admin that has no rule for it.
		questions = append(questions, ask(access.Delete, parent, ""))
	}
	return questions
}

func (in inquiry) decide(ctx context.Context, rules access.Authorizer, id access.Identity) (access.Decision, error) {
	var denial access.Decision
	questions := in.questions()
	for _, q := range questions {
		decision, err := rules.Authorize(ctx, id, q)
		if err != nil {
			return access.Decision{}, err
		}
		if decision.Allowed {
			if in.name != "" || len(questions) > 1 {
				decision.Reason = describeQuestion(q) + ": " + cmp.Or(decision.Reason, "allowed")
			}
			return decision, nil
		}
		denial.Reason = cmp.Or(denial.Reason, decision.Reason)
	}
	if in.name != "" && in.verb == access.Create {
		denial.Reason = cmp.Or(denial.Reason, "no binding allows it in the whole namespace, and create is never granted by name")
	}
	return denial, nil
}

func describeQuestion(q access.Question) string {
	if q.Name == "" {
		return fmt.Sprintf("%s %s in the whole namespace", q.Verb, q.Resource)
	}
	return fmt.Sprintf("%s %s named %q", q.Verb, q.Resource, q.Name)
}
