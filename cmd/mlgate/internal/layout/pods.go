package layout

import (
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

const (
	gatePort         = 8080
	dnsPort          = 53
	openShiftDNSPort = 5353
)

// PodSettings returns what the team's pods need and are held to.
func (t Team) PodSettings() []Object {
	ownPods := []networkingv1.NetworkPolicyPeer{{PodSelector: &metav1.LabelSelector{}}}
	return []Object{
		object("v1", "ServiceAccount", &corev1.ServiceAccount{ObjectMeta: metadata(t.Name, pipelineAccount)}),
		object("v1", "ResourceQuota", &corev1.ResourceQuota{
			ObjectMeta: metadata(t.Name, "mlgate-quota"),
			Spec: corev1.ResourceQuotaSpec{Hard: corev1.ResourceList{
				corev1.ResourcePods:           resource.MustParse("50"),
				corev1.ResourceRequestsCPU:    resource.MustParse("16"),
				corev1.ResourceRequestsMemory: resource.MustParse("64Gi"),
			}},
		}),
		// Under a quota, a pod that states no request is refused unless it gets these. A default limit
		// would refuse every pod that requests more.
		object("v1", "LimitRange", &corev1.LimitRange{
			ObjectMeta: metadata(t.Name, "mlgate-limits"),
			Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{{
				Type:           corev1.LimitTypeContainer,
				DefaultRequest: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("100m"), corev1.ResourceMemory: resource.MustParse("256Mi")},
			}}},
		}),
		object(networkingv1.SchemeGroupVersion.String(), "NetworkPolicy", &networkingv1.NetworkPolicy{
			ObjectMeta: metadata(t.Name, "mlgate-default-deny"),
			Spec: networkingv1.NetworkPolicySpec{
				PolicyTypes: []networkingv1.PolicyType{networkingv1.PolicyTypeIngress, networkingv1.PolicyTypeEgress},
				Ingress:     []networkingv1.NetworkPolicyIngressRule{{From: ownPods}},
				Egress: []networkingv1.NetworkPolicyEgressRule{
					// No selector finds NodeLocal DNSCache, which is on the node's own network.
					{Ports: ports(dnsPort, corev1.ProtocolUDP, corev1.ProtocolTCP)},
					{To: podsOf(t.GateNamespace, map[string]string{"app.kubernetes.io/name": "mlgate"}), Ports: ports(gatePort, corev1.ProtocolTCP)},
					{To: podsOf("openshift-dns", nil), Ports: ports(openShiftDNSPort, corev1.ProtocolUDP, corev1.ProtocolTCP)},
					{To: ownPods},
				},
			},
		}),
	}
}

func podsOf(namespace string, labels map[string]string) []networkingv1.NetworkPolicyPeer {
	return []networkingv1.NetworkPolicyPeer{{
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: namespace}},
		PodSelector:       &metav1.LabelSelector{MatchLabels: labels},
	}}
}

func ports(number int32, protocols ...corev1.Protocol) (all []networkingv1.NetworkPolicyPort) {
	for _, protocol := range protocols {
		all = append(all, networkingv1.NetworkPolicyPort{Protocol: &protocol, Port: new(intstr.FromInt32(number))})
	}
	return all
}
