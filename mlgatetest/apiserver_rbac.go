package mlgatetest

import (
	"net/http"

	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/internal/manifest"
	"github.com/mlgate/mlgate/internal/rbacrule"
	"github.com/mlgate/mlgate/rbacfile"
)

// A clusterState is one version of [APIServerConfig.RBAC].
type clusterState struct {
	*rbacfile.Rules
	lists map[string]any // The items of each kind of role and binding.
}

func parseClusterState(yaml []byte) (*clusterState, error) {
	rules, err := rbacfile.Parse(yaml)
	if err != nil {
		return nil, err
	}
	objects, err := manifest.File{Data: yaml}.Objects()
	if err != nil {
		return nil, err
	}
	roles, err := decodeAll[rbacv1.Role](objects, "Role")
	if err != nil {
		return nil, err
	}
	bindings, err := decodeAll[rbacv1.RoleBinding](objects, "RoleBinding")
	if err != nil {
		return nil, err
	}
	clusterRoles, err := decodeAll[rbacv1.ClusterRole](objects, "ClusterRole")
	if err != nil {
		return nil, err
	}
	clusterBindings, err := decodeAll[rbacv1.ClusterRoleBinding](objects, "ClusterRoleBinding")
	if err != nil {
		return nil, err
	}
	// A real API server drops the namespace of a cluster-wide object.
	for i := range clusterRoles {
		clusterRoles[i].Namespace = ""
	}
	for i := range clusterBindings {
		clusterBindings[i].Namespace = ""
	}
	rbacrule.Aggregate(clusterRoles)
	return &clusterState{rules, map[string]any{
		"Role": roles, "RoleBinding": bindings, "ClusterRole": clusterRoles, "ClusterRoleBinding": clusterBindings,
	}}, nil
}

func decodeAll[T any](objects []manifest.Object, kind string) ([]T, error) {
	items := []T{}
	seen := map[string]bool{} // The YAML may repeat an object.
	for _, o := range objects {
		if o.Kind != kind || o.APIVersion != rbacv1.SchemeGroupVersion.String() || seen[string(o.JSON)] {
			continue
		}
		seen[string(o.JSON)] = true
		var item T
		if err := o.Decode(&item); err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

func (a *APIServer) listRBAC(kind string) kubernetesRoute {
	return func(r *http.Request, _ kubernetesUser) (int, object) {
		if r.URL.Query().Has("watch") {
			return kubernetesFailure(http.StatusMethodNotAllowed, "the fake API server has no watch")
		}
		return http.StatusOK, object{"apiVersion": rbacv1.SchemeGroupVersion.String(), "kind": kind + "List", "items": a.rules.Load().lists[kind]}
	}
}
