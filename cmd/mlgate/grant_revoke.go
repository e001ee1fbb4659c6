package main

import (
	"context"
	"fmt"
	"slices"

	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

type grantRevokeCommand struct {
	grantFlags
}

func (grantRevokeCommand) Help() string {
	return `Name the subject, and the object if any, as when the grant was made. Other grants still apply, and are listed. A dry run prints what would be deleted.

Examples:

  mlgate grant revoke -n team-a --human U2ada --agent tuner
  mlgate grant revoke -n team-a --team T2other --model churn`
}

func (cmd *grantRevokeCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	r, err := cmd.resolve(ctx, &m, cmd.target(&m))
	if err != nil {
		return err
	}
	// The binding goes first: without it, the Role grants nothing.
	objects := []store.Object{layout.Reference("RoleBinding", r.Namespace, r.Name())}
	if !r.Target.IsZero() {
		objects = append(objects, layout.Reference("Role", r.Namespace, r.Name()))
	}
	if r.store == nil {
		for _, o := range objects {
			if err := c.yaml(o); err != nil {
				return err
			}
		}
		return nil
	}

	grants, err := readGrants(ctx, r.store, r.Namespace, r.naming)
	if err != nil {
		return err
	}
	existed := false
	for _, o := range objects {
		found, err := cmd.remove(ctx, c, r.store, o)
		if err != nil {
			return fmt.Errorf("%s: %w", store.Name(o), err)
		}
		existed = existed || found
	}
	warnOfRemaining(c, grants, r)
	if !existed {
		return fmt.Errorf("%s has no grant%s in namespace %q; see: mlgate grant list -n %[3]s",
			shown(layout.SubjectName(r.Subject)), onTarget(r.Target), r.Namespace)
	}
	return nil
}

// remove deletes the object that reference names, or prints it in a dry run.
func (cmd *grantRevokeCommand) remove(ctx context.Context, c console, s store.Store, reference store.Object) (found bool, err error) {
	o, err := s.Get(ctx, reference.GetKind(), reference.GetNamespace(), reference.GetName())
	switch {
	case err != nil || o == nil:
		return false, err
	case cmd.DryRun:
		// Without what a cluster adds, such as managedFields.
		for _, field := range []string{"roleRef", "subjects", "rules"} {
			if value, ok := o.Object[field]; ok {
				reference.Object[field] = value
			}
		}
		return true, c.yaml(reference)
	}
	if err := s.Delete(ctx, o); err != nil {
		return true, err
	}
	c.printf("%s %s", store.Name(o), store.Deleted)
	return true, nil
}

// warnOfRemaining names the other grants that match everyone whom r's subject does, and that
// cover some of what r did.
func warnOfRemaining(c console, grants storedGrants, r grantRequest) {
	id := serviceAccountIdentity(layout.SubjectName(r.Subject))
	if r.Subject.Kind == rbacv1.GroupKind {
		id = access.Identity{Groups: access.Identity{
			Source: r.people.Source, ID: "anyone",
			Teams: []string{r.people.Team}, Human: r.people.Human, Agent: r.people.Agent, AgentSession: r.people.AgentSession,
		}.Named().Groups}
	}
	for _, g := range grants.all {
		name := layout.SubjectName(g.Subject)
		matches := name == id.User
		if g.Subject.Kind == rbacv1.GroupKind {
			matches = slices.Contains(id.Groups, name)
		}
		overlaps := r.Target.IsZero() || g.Target.IsZero() || g.Target.Same(r.Target, r.naming)
		if matches && overlaps && g.Binding != r.Name() {
			c.warnf("the subject still has %s%s as %s, through rolebinding/%s", g.Role, onTarget(g.Target), shown(name), shown(g.Binding))
		}
	}
	grants.warnOfUnread(c, r.Name())
}
