package builtin

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/permissions"
)

// Permissions is a [permissions.Lookup].
func (b *Routes) Permissions(r *http.Request, id access.Identity) (summary permissions.Summary, err error) {
	if summary.Namespace, _, err = b.namespaceToOpen(r, id); err != nil {
		return permissions.Summary{}, err
	}
	for _, resource := range byname.Resources {
		rules, err := b.rulesFor(r.Context(), id, summary.Namespace, resource)
		if err != nil {
			return permissions.Summary{}, err
		}
		summary.Rules = append(summary.Rules, rules...)
	}
	return summary, nil
}

// maxShownNames bounds the access reviews for each verb.
const maxShownNames = 5

// rulesFor returns the rule for a whole resource, and then those for some named objects.
func (b *Routes) rulesFor(ctx context.Context, id access.Identity, namespace string, resource access.Resource) ([]permissions.Rule, error) {
	allowed := map[string][]access.Verb{"": nil}
	for _, verb := range []access.Verb{access.Get, access.List, access.Create, access.Update, access.Delete} {
		q := b.Naming.Question(namespace, verb, resource)
		for names := []string{""}; len(names) > 0; names = names[1:] {
			q.Name = names[0]
			decision, err := b.Authorizer.Authorize(ctx, id, q)
			switch {
			case err == nil && decision.Allowed:
				allowed[q.Name] = append(allowed[q.Name], verb)
			case err == nil && q.Name == "" && byname.Applies(verb, resource):
				var candidates []string
				candidates, err = byname.Candidates(ctx, b.Authorizer, id, q)
				names = append(names, candidates[:min(len(candidates), maxShownNames)]...)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	var rules []permissions.Rule
	for _, name := range slices.Sorted(maps.Keys(allowed)) {
		rules = append(rules, permissions.Rule{Resource: resource, Name: name, Verbs: allowed[name]})
	}
	return rules, nil
}
