package rbacfile

import (
	"fmt"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/validate/content"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
)

// validate returns the reasons for which the API server would refuse o.
func (o *object) validate() []error {
	var errs []error
	check := func(field string, problems ...string) {
		for _, problem := range problems {
			if problem != "" {
				errs = append(errs, o.errorf("%s: %s", field, problem))
			}
		}
	}

	switch {
	case o.name == "":
		check("metadata.name", "required")
	case o.kind == kindNamespace:
		check("metadata.name", validation.IsDNS1123Label(o.name)...)
	default:
		check("metadata.name", content.IsPathSegmentName(o.name)...)
	}
	if o.namespaced() && o.namespace == "" {
		check("metadata.namespace", "required")
	}
	for i, rule := range o.rules {
		check(fmt.Sprintf("rules[%d]", i), ruleProblem(rule, o.namespaced()))
	}
	if o.aggregation != nil {
		if len(o.aggregation.ClusterRoleSelectors) == 0 {
			check("aggregationRule", "needs clusterRoleSelectors")
		}
		for i, selector := range o.aggregation.ClusterRoleSelectors {
			if _, err := metav1.LabelSelectorAsSelector(&selector); err != nil {
				check(fmt.Sprintf("aggregationRule.clusterRoleSelectors[%d]", i), err.Error())
			}
		}
	}
	if o.isBinding() {
		check("roleRef", roleRefProblem(o.roleRef, o.namespaced()))
	}
	for i, subject := range o.subjects {
		check(fmt.Sprintf("subjects[%d]", i), subjectProblem(subject, o.namespaced()))
	}
	return errs
}

func ruleProblem(rule rbacv1.PolicyRule, namespaced bool) string {
	hasURLs := len(rule.NonResourceURLs) > 0
	switch {
	case len(rule.Verbs) == 0:
		return "needs verbs"
	case hasURLs && namespaced:
		return "only a ClusterRole can have nonResourceURLs"
	case hasURLs && len(rule.APIGroups)+len(rule.Resources)+len(rule.ResourceNames) > 0:
		return "cannot have both resources and nonResourceURLs"
	case !hasURLs && len(rule.APIGroups) == 0:
		return "needs apiGroups"
	case !hasURLs && len(rule.Resources) == 0:
		return "needs resources"
	}
	return ""
}

func roleRefProblem(role rbacv1.RoleRef, namespaced bool) string {
	switch {
	case role.Name == "":
		return "needs a name"
	case len(content.IsPathSegmentName(role.Name)) > 0:
		return fmt.Sprintf("%q cannot be the name of a role", role.Name)
	case role.APIGroup != "" && role.APIGroup != rbacv1.GroupName:
		return fmt.Sprintf("apiGroup is %q, want %s", role.APIGroup, rbacv1.GroupName)
	case role.Kind != kindClusterRole && !namespaced:
		return fmt.Sprintf("kind is %q, want ClusterRole", role.Kind)
	case role.Kind != kindClusterRole && role.Kind != kindRole:
		return fmt.Sprintf("kind is %q, want Role or ClusterRole", role.Kind)
	}
	return ""
}

func subjectProblem(subject rbacv1.Subject, namespaced bool) string {
	if subject.Name == "" {
		return "needs a name"
	}
	switch subject.Kind {
	case rbacv1.UserKind, rbacv1.GroupKind:
		if subject.APIGroup != "" && subject.APIGroup != rbacv1.GroupName {
			return fmt.Sprintf("apiGroup is %q, want %s", subject.APIGroup, rbacv1.GroupName)
		}
	case rbacv1.ServiceAccountKind:
		switch {
		case subject.APIGroup != "":
			return "a ServiceAccount has no apiGroup"
		case subject.Namespace == "" && !namespaced:
			return "a ServiceAccount in a ClusterRoleBinding needs a namespace"
		case len(validation.IsDNS1123Subdomain(subject.Name)) > 0:
			return fmt.Sprintf("%q cannot be the name of a ServiceAccount", subject.Name)
		}
	default:
		return fmt.Sprintf("kind is %q, want User, Group or ServiceAccount", subject.Kind)
	}
	return ""
}
