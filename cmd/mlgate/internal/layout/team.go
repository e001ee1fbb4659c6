package layout

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/mlgate/mlgate/access"
)

// SourceAnnotation holds the source whose team IDs a namespace's [access.TeamAnnotation] is one of.
const SourceAnnotation = access.Group + "/team-source"

const (
	pipelineAccount = "pipeline"
	gatePort        = 8080
	dnsPort         = 53
)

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
}

// Namespace returns the team's namespace.
func (t Team) Namespace() Object {
	meta := namespaceMetadata(t.Name)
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
		{t.Name, "mlgate-members", Write, groups(access.Subject{Source: t.Source, Team: t.ID}.Group())},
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

// PodSettings returns what the team's pods need and are held to.
func (t Team) PodSettings() []Object {
	return []Object{
		object("v1", "ServiceAccount", &corev1.ServiceAccount{ObjectMeta: metadata(t.Name, pipelineAccount)}),
		object("v1", "ResourceQuota", &corev1.ResourceQuota{
			ObjectMeta: metadata(t.Name, "mlgate-quota"),
			Spec: corev1.ResourceQuotaSpec{Hard: corev1.ResourceList{
				corev1.ResourcePods:           resource.MustParse("50"),
				corev1.ResourceRequestsCPU:    resource.MustParse("16"),
				corev1.ResourceRequestsMemory: resource.MustParse("64Gi"),
				corev1.ResourceLimitsMemory:   resource.MustParse("128Gi"),
			}},
		}),
		// Under a quota, a pod that states no request or limit is refused unless it gets these.
		object("v1", "LimitRange", &corev1.LimitRange{
			ObjectMeta: metadata(t.Name, "mlgate-limits"),
			Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{{
				Type:           corev1.LimitTypeContainer,
				Default:        corev1.ResourceList{corev1.ResourceMemory: resource.MustParse("2Gi")},
				DefaultRequest: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("100m"), corev1.ResourceMemory: resource.MustParse("256Mi")},
			}}},
		}),
		object(networkingv1.SchemeGroupVersion.String(), "NetworkPolicy", &networkingv1.NetworkPolicy{
			ObjectMeta: metadata(t.Name, "mlgate-default-deny"),
			Spec: networkingv1.NetworkPolicySpec{
				PolicyTypes: []networkingv1.PolicyType{networkingv1.PolicyTypeIngress, networkingv1.PolicyTypeEgress},
				Egress: []networkingv1.NetworkPolicyEgressRule{
					egress(metav1.NamespaceSystem, "k8s-app", "kube-dns", dnsPort, corev1.ProtocolUDP, corev1.ProtocolTCP),
					egress(t.GateNamespace, "app.kubernetes.io/name", "mlgate", gatePort, corev1.ProtocolTCP),
				},
			},
		}),
	}
}

func egress(namespace, podLabel, value string, port int32, protocols ...corev1.Protocol) networkingv1.NetworkPolicyEgressRule {
	rule := networkingv1.NetworkPolicyEgressRule{To: []networkingv1.NetworkPolicyPeer{{
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: namespace}},
		PodSelector:       &metav1.LabelSelector{MatchLabels: map[string]string{podLabel: value}},
	}}}
	for _, protocol := range protocols {
		rule.Ports = append(rule.Ports, networkingv1.NetworkPolicyPort{Protocol: &protocol, Port: new(intstr.FromInt32(port))})
	}
	return rule
}
