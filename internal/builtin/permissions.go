package builtin

import (
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/permissions"
)

// Permissions is a [permissions.Lookup].
func (b *Routes) Permissions(r *http.Request, id access.Identity) (summary permissions.Summary, err error) {
	if summary.Namespace, _, err = b.namespaceToOpen(r, id); err != nil {
		return permissions.Summary{}, err
	}
	for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts, access.Datasets} {
		rule := permissions.Rule{Resource: resource}
		for _, verb := range []access.Verb{access.Get, access.List, access.Create, access.Update, access.Delete} {
			decision, err := b.Authorizer.Authorize(r.Context(), id, b.Naming.Question(summary.Namespace, verb, resource))
			if err != nil {
				return permissions.Summary{}, err
			}
			if decision.Allowed {
				rule.Verbs = append(rule.Verbs, verb)
			}
		}
		summary.Rules = append(summary.Rules, rule)
	}
	return summary, nil
}
