package main

import (
	"context"
	"slices"

	rbacv1 "k8s.io/api/rbac/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

// storedGrants are the grants that a store's RoleBindings give.
type storedGrants struct {
	all []layout.StoredGrant
	// unread are the bindings of grants on one object whose Role told nothing.
	unread []rbacv1.RoleBinding
	// rolesErr is the cluster's refusal to list Roles. Namespace-wide grants need none.
	rolesErr error
}

// readGrants looks in all namespaces if namespace is empty.
func readGrants(ctx context.Context, s store.Store, namespace string, naming access.Naming) (storedGrants, error) {
	var grants storedGrants
	bindings, err := listAs[rbacv1.RoleBinding](ctx, s, "RoleBinding", namespace)
	if err != nil {
		return grants, err
	}
	bindsRole := func(b rbacv1.RoleBinding) bool { return b.RoleRef.Kind == "Role" }
	rules := map[types.NamespacedName][]rbacv1.PolicyRule{}
	if slices.ContainsFunc(bindings, bindsRole) {
		roles, err := listAs[rbacv1.Role](ctx, s, "Role", namespace)
		if err != nil && !apierrors.IsForbidden(err) {
			return grants, err
		}
		grants.rolesErr = err
		for _, role := range roles {
			rules[types.NamespacedName{Namespace: role.Namespace, Name: role.Name}] = role.Rules
		}
	}
	for _, b := range bindings {
		found := layout.WideGrants(b)
		if bindsRole(b) {
			found = layout.NamedGrants(b, rules[types.NamespacedName{Namespace: b.Namespace, Name: b.RoleRef.Name}], naming)
		}
		if len(found) == 0 && layout.IsNamedGrant(b.Name) {
			grants.unread = append(grants.unread, b)
		}
		grants.all = append(grants.all, found...)
	}
	return grants, nil
}

// warnOfUnread says that grants were left out, other than the one whose binding is except.
func (g storedGrants) warnOfUnread(c console, except string) {
	for _, b := range g.unread {
		switch {
		case b.Name == except:
		case g.rolesErr != nil:
			c.warnf("grants on single objects are not shown, because you may not list Roles")
			return
		default:
			c.warnf("rolebinding/%s in %s is not shown: its Role is missing, or needs another --naming", shown(b.Name), b.Namespace)
		}
	}
}

func listAs[T any](ctx context.Context, s store.Store, kind, namespace string) ([]T, error) {
	objects, err := s.List(ctx, kind, namespace)
	if err != nil {
		return nil, err
	}
	return layout.Decode[T](objects...)
}
