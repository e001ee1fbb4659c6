package rbacrule

import (
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// Aggregate does the work of Kubernetes' aggregation controller, which replaces an aggregated
// role's own rules with those of the roles that it selects. It changes roles in place.
func Aggregate(roles []rbacv1.ClusterRole) {
	for i := range roles {
		roles[i].Rules = effectiveRules(&roles[i], roles, map[*rbacv1.ClusterRole]bool{})
	}
}

func effectiveRules(role *rbacv1.ClusterRole, all []rbacv1.ClusterRole, seen map[*rbacv1.ClusterRole]bool) []rbacv1.PolicyRule {
	seen[role] = true
	if role.AggregationRule == nil {
		return role.Rules
	}
	var rules []rbacv1.PolicyRule
	for _, spec := range role.AggregationRule.ClusterRoleSelectors {
		selector, err := metav1.LabelSelectorAsSelector(&spec)
		if err != nil {
			continue // An invalid selector selects nothing.
		}
		for i := range all {
			if other := &all[i]; !seen[other] && selector.Matches(labels.Set(other.Labels)) {
				rules = append(rules, effectiveRules(other, all, seen)...)
			}
		}
	}
	return rules
}
