package layout

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/access"
)

const grantPrefix = "mlgate-grant-"

// A Grant gives one subject a role on a target.
type Grant struct {
	Namespace string
	Subject   rbacv1.Subject
	Target    Target
	Role      Role
}

// Group returns the RBAC subject for everyone who matches subject.
func Group(subject access.Subject) rbacv1.Subject { return groups(subject.Group())[0] }

// SubjectName returns the name of the user or group that s is in an access review.
func SubjectName(s rbacv1.Subject) string {
	if s.Kind == rbacv1.ServiceAccountKind {
		return "system:serviceaccount:" + s.Namespace + ":" + s.Name
	}
	return s.Name
}

// Name returns the name of g's RoleBinding, and of its Role if it has one. It depends on the
// subject and the target alone, so granting again replaces the grant.
func (g Grant) Name() string {
	// No source is called "system", so no group has a service account's name.
	prefix, key := grantPrefix, SubjectName(g.Subject)
	if !g.Target.IsZero() {
		// The length keeps the subject apart from the object's name, whatever they hold.
		prefix, key = g.Target.namePrefix(), fmt.Sprintf("%d:%s%s", len(key), key, g.Target.Name)
	}
	digest := sha256.Sum256([]byte(key))
	return prefix + hex.EncodeToString(digest[:10])
}

func (t Target) namePrefix() string { return grantPrefix + t.Kind() + "-" }

// RoleBinding returns the binding: of a ClusterRole for the whole namespace, else of [Grant.NamedRole].
func (g Grant) RoleBinding() Object {
	if g.Target.IsZero() {
		return Binding{g.Namespace, g.Name(), g.Role, []rbacv1.Subject{g.Subject}}.Object()
	}
	return object(rbacv1.SchemeGroupVersion.String(), "RoleBinding", &rbacv1.RoleBinding{
		ObjectMeta: metadata(g.Namespace, g.Name()),
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "Role", Name: g.Name()},
		Subjects:   []rbacv1.Subject{g.Subject},
	})
}

// NamedRole returns the Role of a grant on one object.
func (g Grant) NamedRole(naming access.Naming) Object {
	rule := func(resource access.Resource, verbs ...string) rbacv1.PolicyRule {
		return rbacv1.PolicyRule{
			APIGroups: []string{apiGroup(naming)}, Verbs: verbs,
			Resources: []string{spelled(naming, resource)}, ResourceNames: []string{g.Target.Name},
		}
	}
	rules := []rbacv1.PolicyRule{rule(g.Target.Resource, g.Role.namedVerbs()...)}
	if g.Role.promotes() && g.Target.Promotable() {
		rules = append(rules, rule(g.Target.promotion(), "update"))
	}
	return object(rbacv1.SchemeGroupVersion.String(), "Role", &rbacv1.Role{ObjectMeta: metadata(g.Namespace, g.Name()), Rules: rules})
}

// namedVerbs leaves out create, which is never by name.
func (r Role) namedVerbs() []string {
	return slices.DeleteFunc(slices.Clone(roleVerbs[r]), func(verb string) bool { return verb == "create" })
}
