package main

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

// checkRoleRefs is for files, which lack the roles that a cluster has built in.
func (d *doctor) checkRoleRefs(ctx context.Context) {
	switch dangling, err := danglingBindings(ctx, d.flags.RBAC); {
	case err != nil:
		d.failf("Try again.", "the bindings cannot be read: %v", err)
	case len(dangling) > 0:
		d.warnf("Check the role's spelling, or define it. Kubernetes' built-in roles do not exist in files.",
			"bindings to a role that no file defines grant nothing: %s", sample(dangling))
	}
}

func danglingBindings(ctx context.Context, dir string) (dangling []string, _ error) {
	files, err := store.Files(dir)
	if err != nil {
		return nil, err
	}
	namespaced, namespacedErr := files.List(ctx, "RoleBinding", "")
	clusterWide, err := files.List(ctx, "ClusterRoleBinding", "")
	if err := errors.Join(namespacedErr, err); err != nil {
		return nil, err
	}
	for _, binding := range slices.Concat(namespaced, clusterWide) {
		ref, _, _ := unstructured.NestedStringMap(binding.Object, "roleRef")
		var namespace string
		if ref["kind"] == "Role" {
			namespace = binding.GetNamespace()
		}
		if role, err := files.Get(ctx, ref["kind"], namespace, ref["name"]); err != nil {
			return nil, err
		} else if role == nil {
			dangling = append(dangling, fmt.Sprintf("%q to %s %q", path.Join(binding.GetNamespace(), binding.GetName()), ref["kind"], ref["name"]))
		}
	}
	return dangling, nil
}
