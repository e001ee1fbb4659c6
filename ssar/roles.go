package ssar

import (
	"slices"
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"
)

// A roleIndex holds the rules with resourceNames of Roles and ClusterRoles, and nothing else of
// them. It leaves out rules that are only about Kubernetes' own API groups. Every cluster has
// those, so the index is empty until someone uses names for another group.
type roleIndex map[objectName][]rbacv1.PolicyRule

func (x roleIndex) put(role object) {
	x.remove(role)
	for _, rule := range role.Rules {
		if len(rule.ResourceNames) > 0 && slices.ContainsFunc(rule.APIGroups, outsideKubernetes) {
			x[role.name()] = append(x[role.name()], rule)
		}
	}
}

func (x roleIndex) remove(role object) { delete(x, role.name()) }

func outsideKubernetes(group string) bool {
	switch group {
	case "", "apps", "autoscaling", "batch", "extensions", "policy":
		return false
	}
	return !strings.HasSuffix(group, ".k8s.io")
}
