package main

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

type grantCreateCommand struct {
	Role layout.Role `arg:"" optional:"" help:"read, write, promote or admin."`
	grantFlags
}

func (grantCreateCommand) Help() string {
	return `The subject is every caller who matches all of the IDs given. A subject has one grant in a namespace, and one on each object: granting again replaces its role. The role promote is write, and changing protected aliases.

For a grant on one object, give the --naming, --api-group and --resource-name that serve has.

Examples:

  mlgate grant create read -n team-a --team T2other
  mlgate grant create admin -n team-a --human U2ada --agent tuner
  mlgate grant create read -n team-a --model churn \
      --service-account team-b/pipeline`
}

func (cmd *grantCreateCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	oneOf(&m, "<role>", cmd.Role, layout.Roles)
	target := cmd.target(&m)
	m.check(cmd.Role != layout.Promote || target.IsZero() || target.Promotable(),
		"promote is for models and prompts, which have aliases: with --%s, give read, write or admin", target.Kind())
	r, err := cmd.resolve(ctx, &m, target)
	if err != nil {
		return err
	}
	r.Role = cmd.Role
	cmd.warn(ctx, c, r)
	if target.IsZero() {
		err = cmd.grantNamespace(ctx, c, r)
	} else {
		err = cmd.grantObject(ctx, c, r)
	}
	if err != nil || cmd.DryRun {
		return withRoleAdvice(err)
	}
	c.printf("%s has %s%s in %s", shown(layout.SubjectName(r.Subject)), r.Role, onTarget(target), r.Namespace)
	return nil
}

func (cmd *grantCreateCommand) grantNamespace(ctx context.Context, c console, r grantRequest) error {
	roles := basicRoles
	if !slices.Contains(roles, r.Role) {
		roles = append(slices.Clone(roles), r.Role)
	}
	return cmd.carryOut(ctx, c, r.store, roles, []step{{do: store.Apply, object: r.RoleBinding()}})
}

// grantObject writes the Role first. It grants nothing until it is bound, and once it is
// bound, one write changes the grant. So a failure leaves the old access or the new.
func (cmd *grantCreateCommand) grantObject(ctx context.Context, c console, r grantRequest) error {
	binding := r.RoleBinding()
	if r.store != nil {
		old, err := r.store.Get(ctx, "RoleBinding", r.Namespace, r.Name())
		if err != nil {
			return fmt.Errorf("%s: %w", store.Name(binding), err)
		}
		// Whoever was added to the binding would get the new Role's rules too.
		if old != nil && !reflect.DeepEqual(old.Object["subjects"], binding.Object["subjects"]) {
			return fmt.Errorf("the subjects of %s were edited: revoke the grant first", store.Name(binding))
		}
	}
	return cmd.carryOut(ctx, c, r.store, nil, []step{{do: store.Apply, object: r.NamedRole(r.naming)}, {do: store.Apply, object: binding}})
}

// withRoleAdvice explains the two ways in which a cluster with older roles refuses a grant.
func withRoleAdvice(err error) error {
	switch {
	case apierrors.IsNotFound(err) && strings.Contains(err.Error(), layout.Promote.ClusterRoleName()):
		return fmt.Errorf("%w\nthe ClusterRole %s does not exist: %s", err, layout.Promote.ClusterRoleName(), updateRoles)
	case apierrors.IsForbidden(err) && strings.Contains(err.Error(), `/promotion"`):
		return fmt.Errorf("%w\nyou can grant promotion only if a rule gives it to you; if you are an admin here, %s", err, updateRoles)
	}
	return err
}

func (cmd *grantCreateCommand) warn(ctx context.Context, c console, r grantRequest) {
	if name := r.Target.Name; strings.Contains(name, "*") {
		c.warnf("--%s %q is not a pattern: it matches only that exact name", r.Target.Kind(), name)
	} else if name != strings.TrimSpace(name) {
		c.warnf("--%s %q starts or ends with a space; names must match exactly", r.Target.Kind(), name)
	}
	if cmd.ServiceAccount == nil {
		cmd.warnOfIDs(ctx, c, r.store, r.people)
		if r.owner.source != "" && r.owner.source != r.people.Source {
			c.warnf("team %q signs in through %q, but --source is %q", r.owner.team, r.owner.source, r.people.Source)
		}
	} else if r.store != nil {
		if namespace, err := r.store.Get(ctx, "Namespace", "", r.Subject.Namespace); err == nil && namespace == nil {
			c.warnf("the service account's namespace %q does not exist; whoever makes it gets this grant", r.Subject.Namespace)
		}
	}
}

func (cmd *grantCreateCommand) warnOfIDs(ctx context.Context, c console, s store.Store, subject access.Subject) {
	c.warnOfSource(subject.Source)
	for _, field := range []struct{ flag, id string }{
		{"--team", subject.Team}, {"--human", subject.Human}, {"--agent", subject.Agent}, {"--agent-session", subject.AgentSession},
	} {
		c.warnOfID(field.flag, field.id)
		isNamespace, team := field.id == cmd.Namespace, ""
		if s != nil && len(validation.IsDNS1123Label(field.id)) == 0 {
			// Someone who may not read other namespaces merely goes without the warning.
			if namespace, err := s.Get(ctx, "Namespace", "", field.id); err == nil && namespace != nil {
				isNamespace, team = true, ownerOf(namespace).team
			}
		}
		switch {
		case !isNamespace || field.flag == "--team" && team == field.id:
		case team != "":
			c.warnf("%s %q is the name of a namespace; its team's ID is %q", field.flag, field.id, team)
		default:
			c.warnf("%s %q is the name of a namespace; is it also the ID?", field.flag, field.id)
		}
	}
}
