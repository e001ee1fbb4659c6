package layout

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mlgate/mlgate/access"
)

// SourceAnnotation holds the source whose team IDs a namespace's [access.TeamAnnotation] is one of.
const SourceAnnotation = access.Group + "/team-source"

// MembersBinding is the first of a team's bindings.
const MembersBinding = "mlgate-members"

const pipelineAccount = "pipeline"

// A Team owns a namespace.
type Team struct {
	Name   string
	ID     string
	Source string
	// Owners are the members who hold OwnerRole in the team, and those whose human ID is in Owners.
	OwnerRole string
	Owners    []string
	// OwnerGroups are the IDs of teams at Source whose members are all owners, even if not in this team.
	OwnerGroups []string
	// GateNamespace is where the gate's pods run.
	GateNamespace string
	// RBACOnly leaves the team's pods alone.
	RBACOnly bool
}

// Namespace returns the team's namespace.
func (t Team) Namespace() Object {
	meta := namespaceMetadata(t.Name)
	if t.RBACOnly {
		meta = metadata("", t.Name)
	}
	meta.Annotations = map[string]string{access.TeamAnnotation: t.ID, SourceAnnotation: t.Source}
	return object("v1", "Namespace", &corev1.Namespace{ObjectMeta: meta})
}

func namespaceMetadata(name string) metav1.ObjectMeta {
	meta := metadata("", name)
	meta.Labels["pod-security.kubernetes.io/enforce"] = "restricted"
	return meta
}

// Bindings returns the permissions of members, owners and pipelines.
func (t Team) Bindings() []Binding {
	owners := t.ownerRoleGroups()
	for _, human := range t.Owners {
		owners = append(owners, access.Subject{Source: t.Source, Team: t.ID, Human: human}.Group())
	}
	for _, group := range t.OwnerGroups {
		owners = append(owners, access.Subject{Source: t.Source, Team: group}.Group())
	}
	return []Binding{
		{t.Name, MembersBinding, Write, groups(access.Subject{Source: t.Source, Team: t.ID}.Group())},
		{t.Name, "mlgate-owners", Admin, groups(owners...)},
		{t.Name, "mlgate-pipeline", Write, []rbacv1.Subject{{Kind: rbacv1.ServiceAccountKind, Namespace: t.Name, Name: pipelineAccount}}},
	}
}

// ownerRoleGroups asks package access, which alone knows the spelling, what the role adds to a member.
func (t Team) ownerRoleGroups() []string {
	member := access.Identity{Source: t.Source, ID: "anyone", Teams: []string{t.ID}}.Named()
	owner := member
	owner.Tenants = map[string]access.Tenant{t.ID: {Roles: []string{t.OwnerRole}}}
	return slices.DeleteFunc(owner.Named().Groups, func(group string) bool { return slices.Contains(member.Groups, group) })
}
