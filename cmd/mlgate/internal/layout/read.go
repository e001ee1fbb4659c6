package layout

import (
	"cmp"
	"slices"
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/mlgate/mlgate/access"
)

// A StoredGrant is what a RoleBinding gives one subject on one target, whoever made it.
// If that is none of [Roles], its Role lists the permissions, such as "get,list,delete".
type StoredGrant struct {
	Grant
	Binding string
}

// Decode converts objects to their Go type.
func Decode[T any](objects ...Object) ([]T, error) {
	typed := make([]T, len(objects))
	for i, o := range objects {
		if err := runtime.DefaultUnstructuredConverter.FromUnstructured(o.Object, &typed[i]); err != nil {
			return nil, err
		}
	}
	return typed, nil
}

// IsNamedGrant reports whether a RoleBinding has the name of a [Grant] on one object.
func IsNamedGrant(name string) bool {
	return slices.ContainsFunc(Nameable, func(resource access.Resource) bool {
		return strings.HasPrefix(name, Target{Resource: resource}.namePrefix())
	})
}

// WideGrants returns what b gives in its whole namespace, if it binds one of [Roles].
func WideGrants(b rbacv1.RoleBinding) []StoredGrant {
	role, ours := strings.CutPrefix(b.RoleRef.Name, rolePrefix)
	if !ours || b.RoleRef.Kind != "ClusterRole" || !slices.Contains(Roles, Role(role)) {
		return nil
	}
	return perSubject(b, Target{}, Role(role))
}

// NamedGrants returns what b gives on the objects that rules, which are its Role's, name.
func NamedGrants(b rbacv1.RoleBinding, rules []rbacv1.PolicyRule, naming access.Naming) []StoredGrant {
	var grants []StoredGrant
	for _, target := range targets(b.Name, rules, naming) {
		if role := roleOn(target, rules, naming); role != "" {
			grants = append(grants, perSubject(b, target, role)...)
		}
	}
	return grants
}

func perSubject(b rbacv1.RoleBinding, target Target, role Role) []StoredGrant {
	var grants []StoredGrant
	for _, subject := range b.Subjects {
		if subject.Kind == rbacv1.ServiceAccountKind {
			subject.Namespace = cmp.Or(subject.Namespace, b.Namespace)
		}
		grants = append(grants, StoredGrant{Grant{b.Namespace, subject, target, role}, b.Name})
	}
	return grants
}

// targets returns each object that rules might be about. Where resources share a name in
// rules, the binding's name says which one was meant, and else the first stands for all.
func targets(binding string, rules []rbacv1.PolicyRule, naming access.Naming) []Target {
	resources := map[string]access.Resource{}
	for _, resource := range Nameable {
		if key := spelled(naming, resource); resources[key] == "" || strings.HasPrefix(binding, Target{Resource: resource}.namePrefix()) {
			resources[key] = resource
		}
	}
	var names []string
	for _, rule := range rules {
		names = append(names, rule.ResourceNames...)
	}
	slices.Sort(names)
	var found []Target
	for _, name := range slices.Compact(names) {
		for _, resource := range Nameable {
			if name != "" && resources[spelled(naming, resource)] == resource {
				found = append(found, Target{resource, name})
			}
		}
	}
	return found
}

// roleOn returns what rules give on target by its name, or "" for nothing.
func roleOn(target Target, rules []rbacv1.PolicyRule, naming access.Naming) Role {
	allows := func(verb string, resource access.Resource, wildcards ...string) bool {
		return slices.ContainsFunc(rules, func(rule rbacv1.PolicyRule) bool {
			return slices.Contains(rule.ResourceNames, target.Name) && covers(rule.Verbs, verb) &&
				covers(rule.APIGroups, apiGroup(naming)) && covers(rule.Resources, append(wildcards, spelled(naming, resource))...)
		})
	}
	var verbs []string
	for _, verb := range Admin.namedVerbs() {
		// By name, get also allows list.
		if allows(verb, target.Resource) || verb == "list" && allows("get", target.Resource) {
			verbs = append(verbs, verb)
		}
	}
	promotes := target.Promotable() && allows("update", target.promotion(), "*/promotion")
	for _, role := range Roles {
		if slices.Equal(verbs, role.namedVerbs()) && promotes == (role.promotes() && target.Promotable()) {
			return role
		}
	}
	if promotes {
		verbs = append(verbs, "promotion")
	}
	return Role(strings.Join(verbs, ","))
}

func covers(values []string, anyOf ...string) bool {
	return slices.ContainsFunc(values, func(value string) bool { return value == "*" || slices.Contains(anyOf, value) })
}
