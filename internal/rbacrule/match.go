// Package rbacrule reads RBAC rules as Kubernetes does. It links no Kubernetes client.
package rbacrule

import (
	"slices"
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/access"
)

// Allows reports whether one of rules allows q. Kubernetes compares names byte for byte: "*" is
// no wildcard among them, and the empty name of a question about all objects is like any other.
func Allows(rules []rbacv1.PolicyRule, q access.Question) bool {
	for i := range rules {
		if rule := &rules[i]; matches(rule, q) && (len(rule.ResourceNames) == 0 || slices.Contains(rule.ResourceNames, q.Name)) {
			return true
		}
	}
	return false
}

// Names collects resourceNames. The zero value is empty.
type Names struct{ names []string }

// Add adds the names in those rules that match q's verb, group and resource.
func (n *Names) Add(rules []rbacv1.PolicyRule, q access.Question) {
	for i := range rules {
		if rule := &rules[i]; len(rule.ResourceNames) > 0 && matches(rule, q) {
			n.names = append(n.names, rule.ResourceNames...)
		}
	}
}

// Sorted returns each name once. It leaves out the empty one, which names no object.
func (n *Names) Sorted() []string {
	slices.Sort(n.names)
	n.names = slices.DeleteFunc(slices.Compact(n.names), func(name string) bool { return name == "" })
	return n.names
}

func matches(rule *rbacv1.PolicyRule, q access.Question) bool {
	if !covers(rule.Verbs, string(q.Verb)) || !covers(rule.APIGroups, q.Group) {
		return false
	}
	_, subresource, _ := strings.Cut(string(q.Resource), "/")
	return covers(rule.Resources, string(q.Resource)) || subresource != "" && slices.Contains(rule.Resources, "*/"+subresource)
}

func covers(values []string, value string) bool {
	return slices.Contains(values, value) || slices.Contains(values, "*")
}
