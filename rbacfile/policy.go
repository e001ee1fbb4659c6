package rbacfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"github.com/mlgate/mlgate/access"
)

// A policy is an immutable index of bindings by holder, so that a decision costs two
// lookups for each of the caller's names, however many teams there are.
type policy struct {
	namespaces []access.Namespace // sorted by name
	grants     map[holder][]grant
}

// A holder is a user or group in a namespace, or in all if namespace is empty.
type holder struct {
	namespace string
	name      string
	isGroup   bool
}

// A grant is what one binding gives one holder. One that is a mistake has no rules, and
// its reason explains a denial.
type grant struct {
	rules   []rbacv1.PolicyRule
	mistake bool
	reason  string
}

// compile indexes objects, which must be valid.
func compile(objects []*object) *policy {
	p := &policy{grants: map[holder][]grant{}}
	roles := map[ref][]rbacv1.PolicyRule{}
	clusterRoles := slices.DeleteFunc(slices.Clone(objects), func(o *object) bool { return o.kind != kindClusterRole })
	for _, o := range objects {
		switch {
		case o.kind == kindNamespace && o.meta.DeletionTimestamp == nil:
			p.namespaces = append(p.namespaces, access.Namespace{Name: o.name, Team: o.meta.Annotations[access.TeamAnnotation]})
		case o.kind == kindRole || o.kind == kindClusterRole:
			roles[o.ref] = effectiveRules(o, clusterRoles, map[*object]bool{})
		}
	}
	slices.SortFunc(p.namespaces, func(a, b access.Namespace) int { return strings.Compare(a.Name, b.Name) })

	for _, o := range objects {
		if o.isBinding() {
			p.bind(o, roles)
		}
	}
	return p
}

// effectiveRules does the work of Kubernetes' aggregation controller, which replaces an
// aggregated role's own rules with those of the roles that it selects.
func effectiveRules(role *object, clusterRoles []*object, seen map[*object]bool) []rbacv1.PolicyRule {
	seen[role] = true
	if role.aggregation == nil {
		return role.rules
	}
	var rules []rbacv1.PolicyRule
	for _, spec := range role.aggregation.ClusterRoleSelectors {
		selector, err := metav1.LabelSelectorAsSelector(&spec)
		if err != nil {
			continue // validate has refused it
		}
		for _, other := range clusterRoles {
			if !seen[other] && selector.Matches(labels.Set(other.meta.Labels)) {
				rules = append(rules, effectiveRules(other, clusterRoles, seen)...)
			}
		}
	}
	return rules
}

func (p *policy) bind(binding *object, roles map[ref][]rbacv1.PolicyRule) {
	role := ref{kind: binding.roleRef.Kind, name: binding.roleRef.Name}
	if role.kind == kindRole {
		role.namespace = binding.namespace
	}
	rules, exists := roles[role]
	for _, subject := range binding.subjects {
		h := holder{namespace: binding.namespace, name: subject.Name, isGroup: subject.Kind == rbacv1.GroupKind}
		if subject.Kind == rbacv1.ServiceAccountKind {
			h.name = "system:serviceaccount:" + cmp.Or(subject.Namespace, binding.namespace) + ":" + subject.Name
		}
		reason := fmt.Sprintf("allowed by %s of %s to %s %q", binding.ref, role, subject.Kind, subject.Name)
		if !exists {
			reason = fmt.Sprintf("%s refers to %s, which no file defines", binding.ref, role)
		}
		p.grants[h] = append(p.grants[h], grant{rules: rules, mistake: !exists, reason: reason})

		// Names match byte for byte, as in Kubernetes. A pasted one can differ unseen.
		if plain := strings.TrimSpace(norm.NFKC.String(h.name)); plain != h.name {
			reason := fmt.Sprintf("%s is for %s %+q, which only looks like %+q", binding.ref, subject.Kind, h.name, plain)
			h.name = plain
			p.grants[h] = append(p.grants[h], grant{mistake: true, reason: reason})
		}
	}
}

func (p *policy) decide(id access.Identity, q access.Question) access.Decision {
	var decision access.Decision
	holds := func(name string, isGroup bool) bool {
		for _, namespace := range [...]string{"", q.Namespace} {
			for _, g := range p.grants[holder{namespace, name, isGroup}] {
				if g.mistake {
					decision.Reason = g.reason
				}
				if g.allows(q) {
					decision = access.Decision{Allowed: true, Reason: g.reason}
					return true
				}
			}
		}
		return false
	}
	if holds(id.User, false) {
		return decision
	}
	for _, group := range id.Groups {
		if holds(group, true) {
			break
		}
	}
	return decision
}

func (g grant) allows(q access.Question) bool {
	_, subresource, _ := strings.Cut(string(q.Resource), "/")
	for i := range g.rules {
		rule := &g.rules[i]
		if covers(rule.Verbs, string(q.Verb)) && covers(rule.APIGroups, q.Group) &&
			(covers(rule.Resources, string(q.Resource)) || subresource != "" && slices.Contains(rule.Resources, "*/"+subresource)) &&
			// A question's object has no name, which Kubernetes compares like any other.
			(len(rule.ResourceNames) == 0 || slices.Contains(rule.ResourceNames, "")) {
			return true
		}
	}
	return false
}

func covers(values []string, value string) bool {
	return slices.Contains(values, value) || slices.Contains(values, "*")
}
