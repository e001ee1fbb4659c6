package ssar

import (
	"context"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/rbacrule"
)

// An rbacIndex says which objects are named in the roles that a subject is bound to.
type rbacIndex struct {
	roles    roleIndex
	bindings bindingIndex
}

func newRBACIndex() rbacIndex { return rbacIndex{roleIndex{}, newBindingIndex()} }

func (x rbacIndex) names(id access.Identity, q access.Question) []string {
	if len(x.roles) == 0 {
		return nil
	}
	var names rbacrule.Names
	seen := map[objectName]bool{} // Many of a caller's groups may be bound to one role.
	for byNamespace := range x.bindings.of(id) {
		for _, namespace := range [...]string{"", q.Namespace} {
			for _, role := range byNamespace[namespace] {
				if rules := x.roles[role]; rules != nil && !seen[role] {
					seen[role] = true
					names.Add(rules, q)
				}
			}
		}
	}
	return names.Sorted()
}

// ResourceNames returns, sorted, the resourceNames of the rules that match q's verb, group and
// resource, in the roles that id is bound to in q's namespace or cluster-wide. It decides
// nothing: each name still needs an access review. It ignores rules that are only about
// Kubernetes' own API groups.
//
// It answers from the watch, or else from lists that all callers share for a second, or for up
// to a minute if they are slow to fetch. If the gate's account may not list roles and bindings,
// it returns no names and no error.
func (c *Client) ResourceNames(ctx context.Context, id access.Identity, q access.Question) (names []string, err error) {
	if id.Anonymous() {
		return nil, nil
	}
	if namedByCluster(id) {
		var anyNames bool // Without any, it is not worth a call to learn who this is.
		if err := c.readRBAC(ctx, func(x rbacIndex) { anyNames = len(x.roles) > 0 }); err != nil || !anyNames {
			return nil, err
		}
		if id, err = c.clusterIdentity(ctx, id); err != nil {
			return nil, err
		}
	}
	err = c.readRBAC(ctx, func(x rbacIndex) { names = x.names(id, q) })
	return names, err
}

func (c *Client) readRBAC(ctx context.Context, f func(rbacIndex)) error {
	if c.watcher.read(func(v *view) { f(v.rbacIndex) }) {
		return nil
	}
	x, err := c.rbac.get(ctx)
	if err == nil {
		f(x)
	}
	return err
}

// listRBAC keeps only the bindings of roles with names, and lists none if there is no such role.
func (c *Client) listRBAC(ctx context.Context) (rbacIndex, error) {
	x := newRBACIndex()
	if err := c.listEach(ctx, x.roles.put, roles, clusterRoles); err != nil || len(x.roles) == 0 {
		return x, err
	}
	return x, c.listEach(ctx, func(binding object) {
		if x.roles[binding.role()] != nil {
			x.bindings.put(binding)
		}
	}, roleBindings, clusterRoleBindings)
}
