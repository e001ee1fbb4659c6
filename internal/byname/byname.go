// Package byname asks about permissions on named objects, which RBAC rules give in resourceNames.
package byname

import (
	"context"
	"slices"

	"github.com/mlgate/mlgate/access"
)

// Resources are those whose objects can be named.
var Resources = []access.Resource{access.Experiments, access.Models, access.Prompts, access.Datasets}

// Applies reports whether a permission can be given by name.
func Applies(verb access.Verb, resource access.Resource) bool {
	return verb != access.Create && (slices.Contains(Resources, resource) || resource == access.ModelPromotion || resource == access.PromptPromotion)
}

// Verbs returns those that allow verb by name. A search shows whatever one may get.
func Verbs(verb access.Verb) []access.Verb {
	if verb == access.List {
		return []access.Verb{access.List, access.Get}
	}
	return []access.Verb{verb}
}

// Candidates returns the names that are worth an access review of q.
func Candidates(ctx context.Context, authorizer access.Authorizer, id access.Identity, q access.Question) ([]string, error) {
	if lister, ok := authorizer.(access.NameLister); ok {
		return lister.ResourceNames(ctx, id, q)
	}
	return nil, nil
}

// maxTries bounds the access reviews for candidates that are out of date.
const maxTries = 8

// Any reports whether id has the permission that q asks about on some named object.
func Any(ctx context.Context, authorizer access.Authorizer, id access.Identity, q access.Question) (bool, error) {
	for _, q.Verb = range Verbs(q.Verb) {
		q.Name = ""
		names, err := Candidates(ctx, authorizer, id, q)
		if err != nil {
			return false, err
		}
		for _, q.Name = range names[:min(len(names), maxTries)] {
			if decision, err := authorizer.Authorize(ctx, id, q); err != nil || decision.Allowed {
				return err == nil, err
			}
		}
	}
	return false, nil
}
