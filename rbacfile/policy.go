package rbacfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/rbacrule"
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
	var clusterRoles []rbacv1.ClusterRole
	for _, o := range objects {
		switch {
		case o.kind == kindNamespace && o.meta.DeletionTimestamp == nil:
			p.namespaces = append(p.namespaces, access.Namespace{
				Name:             o.name,
				Team:             o.meta.Annotations[access.TeamAnnotation],
				ProtectedAliases: o.meta.Annotations[access.ProtectedAliasesAnnotation],
			})
		case o.kind == kindRole:
			roles[o.ref] = o.rules
		case o.kind == kindClusterRole:
			clusterRoles = append(clusterRoles, rbacv1.ClusterRole{ObjectMeta: o.meta, Rules: o.rules, AggregationRule: o.aggregation})
		}
	}
	rbacrule.Aggregate(clusterRoles)
	for _, role := range clusterRoles {
		roles[ref{kind: kindClusterRole, name: role.Name}] = role.Rules
	}
	slices.SortFunc(p.namespaces, func(a, b access.Namespace) int { return strings.Compare(a.Name, b.Name) })

	for _, o := range objects {
		if o.isBinding() {
			p.bind(o, roles)
		}
	}
	return p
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
				if rbacrule.Allows(g.rules, q) {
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

func (p *policy) resourceNames(id access.Identity, q access.Question) []string {
	var names rbacrule.Names
	add := func(name string, isGroup bool) {
		for _, namespace := range [...]string{"", q.Namespace} {
			for _, g := range p.grants[holder{namespace, name, isGroup}] {
				names.Add(g.rules, q)
			}
		}
	}
	add(id.User, false)
	for _, group := range id.Groups {
		add(group, true)
	}
	return names.Sorted()
}
