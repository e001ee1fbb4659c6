// Package layout spells out the Kubernetes objects that make up a team, a catalog and a grant.
//
// Their names, labels and annotations are a stored format: a later release must find what
// an earlier one made, or it could not revoke it.
package layout

import (
	"slices"

	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/mlgate/mlgate/access"
)

// An Object is any Kubernetes object.
type Object = *unstructured.Unstructured

// A Role is what can be granted in a namespace.
type Role string

// The roles. Each includes the one before.
const (
	Read    Role = "read"
	Write   Role = "write"
	Promote Role = "promote"
	Admin   Role = "admin"
)

// Roles, Verbs, Resources and Promotions list all there are.
var (
	Roles     = []Role{Read, Write, Promote, Admin}
	Verbs     = []access.Verb{access.Get, access.List, access.Create, access.Update, access.Delete}
	Resources = []access.Resource{
		access.Experiments, access.Models, access.Prompts, access.Datasets,
		access.GatewaySecrets, access.GatewayModelDefinitions, access.GatewayEndpoints,
		access.GatewayBudgets, access.GatewayGuardrails, access.MCPServers, access.Skills, access.Webhooks,
		access.GatewayEndpointUse,
	}
	Promotions = []access.Resource{access.ModelPromotion, access.PromptPromotion}
)

var roleVerbs = map[Role][]string{
	Read:    {"get", "list"},
	Write:   {"get", "list", "create", "update"},
	Promote: {"get", "list", "create", "update"},
	Admin:   {"get", "list", "create", "update", "delete"},
}

const rolePrefix = "mlgate-"

// ClusterRoleName returns the name of the ClusterRole that holds r's rules.
func (r Role) ClusterRoleName() string { return rolePrefix + string(r) }

func (r Role) promotes() bool { return r == Promote || r == Admin }

// ClusterRole returns r as deploy/roles.yaml has it.
func (r Role) ClusterRole() Object {
	groups := []string{access.Group}
	rules := []rbacv1.PolicyRule{{APIGroups: groups, Verbs: roleVerbs[r]}}
	for _, resource := range Resources {
		switch {
		case resource != access.GatewayEndpointUse:
			rules[0].Resources = append(rules[0].Resources, string(resource))
		case r != Read:
			rules = append(rules, rbacv1.PolicyRule{APIGroups: groups, Verbs: []string{"create"}, Resources: []string{string(resource)}})
		}
	}
	if r.promotes() {
		rule := rbacv1.PolicyRule{APIGroups: groups, Verbs: []string{"update"}}
		for _, resource := range Promotions {
			rule.Resources = append(rule.Resources, string(resource))
		}
		rules = append(rules, rule)
	}
	return object(rbacv1.SchemeGroupVersion.String(), "ClusterRole", &rbacv1.ClusterRole{
		ObjectMeta: metadata("", r.ClusterRoleName()),
		Rules:      rules,
	})
}

// A Binding gives subjects a role in a namespace.
type Binding struct {
	Namespace string
	Name      string
	Role      Role
	Subjects  []rbacv1.Subject
}

// Object returns b as a RoleBinding.
func (b Binding) Object() Object {
	return object(rbacv1.SchemeGroupVersion.String(), "RoleBinding", &rbacv1.RoleBinding{
		ObjectMeta: metadata(b.Namespace, b.Name),
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: b.Role.ClusterRoleName()},
		Subjects:   b.Subjects,
	})
}

// Reference returns as much of a Role or RoleBinding as "kubectl delete -f" needs.
func Reference(kind, namespace, name string) Object {
	return object(rbacv1.SchemeGroupVersion.String(), kind, &metav1.PartialObjectMetadata{ObjectMeta: metadata(namespace, name)})
}

func groups(names ...string) []rbacv1.Subject {
	var subjects []rbacv1.Subject
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		subjects = append(subjects, rbacv1.Subject{APIGroup: rbacv1.GroupName, Kind: rbacv1.GroupKind, Name: name})
	}
	return subjects
}

func metadata(namespace, name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: namespace, Name: name, Labels: map[string]string{"app.kubernetes.io/managed-by": "mlgate"}}
}

func object(apiVersion, kind string, typed any) Object {
	fields, err := runtime.DefaultUnstructuredConverter.ToUnstructured(typed)
	if err != nil {
		panic(err) // Kubernetes' own types always convert
	}
	fields["apiVersion"], fields["kind"] = apiVersion, kind
	delete(fields, "status")
	if spec, ok := fields["spec"].(map[string]any); ok && len(spec) == 0 {
		delete(fields, "spec")
	}
	return &unstructured.Unstructured{Object: fields}
}
