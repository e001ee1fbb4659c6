package access

import "strings"

// A Naming says how RBAC rules spell the API group and the resources. The zero Naming
// uses [Group] and each [Resource] as it is.
type Naming struct {
	// Group replaces [Group] unless it is empty.
	Group string
	// Resources maps a resource to its name in rules. Several may share one. A promotion
	// subresource follows its parent.
	Resources map[Resource]Resource
}

// KubeflowNaming returns the Naming under which Roles written for Kubeflow's MLflow
// plugin keep working.
func KubeflowNaming() Naming {
	return Naming{
		Group:     "mlflow.kubeflow.org",
		Resources: map[Resource]Resource{Models: "registeredmodels", Prompts: "registeredmodels"},
	}
}

// Question returns the question that the gate asks about verb on resource in namespace.
func (n Naming) Question(namespace string, verb Verb, resource Resource) Question {
	q := Question{Namespace: namespace, Verb: verb, Group: n.Group, Resource: resource}
	if q.Group == "" {
		q.Group = Group
	}
	if renamed, ok := n.Resources[resource]; ok {
		q.Resource = renamed
	} else if parent, ok := strings.CutSuffix(string(resource), "/promotion"); ok && n.Resources[Resource(parent)] != "" {
		q.Resource = n.Resources[Resource(parent)] + "/promotion"
	}
	return q
}
