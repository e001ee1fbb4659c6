// Package layout spells out the Kubernetes objects that make up a team, a catalog and a grant.
//
// Their names, labels and annotations are a stored format: a later release must find what
// an earlier one made, or it could not revoke it.
package layout

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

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
	Read  Role = "read"
	Write Role = "write"
	Admin Role = "admin"
)

// Roles, Verbs and Resources list all there are.
var (
	Roles     = []Role{Read, Write, Admin}
	Verbs     = []access.Verb{access.Get, access.List, access.Create, access.Update, access.Delete}
	Resources = []access.Resource{
		access.Experiments, access.Models, access.Prompts, access.Datasets,
		access.GatewaySecrets, access.GatewayModelDefinitions, access.GatewayEndpoints,
		access.GatewayBudgets, access.GatewayGuardrails, access.MCPServers, access.Skills, access.Webhooks,
		access.GatewayEndpointUse,
	}
)

var roleVerbs = map[Role][]string{
	Read:  {"get", "list"},
	Write: {"get", "list", "create", "update"},
	Admin: {"get", "list", "create", "update", "delete"},
}

const rolePrefix = "mlgate-"

// ClusterRoleName returns the name of the ClusterRole that holds r's rules.
func (r Role) ClusterRoleName() string { return rolePrefix + string(r) }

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

// Grant returns the binding that gives subject a role. Its name depends on the subject
// alone, so a subject has one grant in a namespace, and granting again replaces it.
func Grant(namespace string, subject access.Subject, role Role) Binding {
	digest := sha256.Sum256([]byte(subject.Group()))
	return Binding{namespace, "mlgate-grant-" + hex.EncodeToString(digest[:10]), role, groups(subject.Group())}
}

// Object returns b as a RoleBinding.
func (b Binding) Object() Object {
	return object(rbacv1.SchemeGroupVersion.String(), "RoleBinding", &rbacv1.RoleBinding{
		ObjectMeta: metadata(b.Namespace, b.Name),
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: b.Role.ClusterRoleName()},
		Subjects:   b.Subjects,
	})
}

// BindingReference returns as much of a RoleBinding as "kubectl delete -f" needs.
func BindingReference(namespace, name string) Object {
	return object(rbacv1.SchemeGroupVersion.String(), "RoleBinding", &metav1.PartialObjectMetadata{ObjectMeta: metadata(namespace, name)})
}

// Bindings returns those of roleBindings that give one of [Roles], whoever made them.
func Bindings(roleBindings []Object) ([]Binding, error) {
	var bindings []Binding
	for _, o := range roleBindings {
		var b rbacv1.RoleBinding
		if err := runtime.DefaultUnstructuredConverter.FromUnstructured(o.Object, &b); err != nil {
			return nil, err
		}
		role, ours := strings.CutPrefix(b.RoleRef.Name, rolePrefix)
		if ours && b.RoleRef.Kind == "ClusterRole" && slices.Contains(Roles, Role(role)) {
			bindings = append(bindings, Binding{b.Namespace, b.Name, Role(role), b.Subjects})
		}
	}
	return bindings, nil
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
