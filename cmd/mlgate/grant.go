package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

type grantCommand struct {
	Create grantCreateCommand `cmd:"" help:"Give a subject read, write or admin in a namespace."`
	List   grantListCommand   `cmd:"" help:"List who has read, write or admin."`
	Revoke grantRevokeCommand `cmd:"" help:"Delete a subject's grant."`
}

func (grantCommand) Help() string {
	return `Example:

  mlgate grant create read -n team-a --team T2other`
}

// grantFlags name a grant: a subject in a namespace.
type grantFlags struct {
	Namespace    string  `short:"n" placeholder:"NAME" help:"The namespace. Required."`
	Team         *string `placeholder:"ID" help:"The subject's team. Default: the namespace's owner."`
	AnyTeam      bool    `help:"Match the subject in any team, or in none."`
	Human        *string `placeholder:"ID" help:"The subject's human ID."`
	Agent        *string `placeholder:"ID" help:"The subject's agent ID."`
	AgentSession *string `placeholder:"ID" help:"The subject's agent session ID."`
	Source       string  `default:"descope" help:"Who vouches for the subject: descope, oidc, header or a further issuer's name."`
	changeFlags
}

// resolve finishes checking the settings, and returns the subject with its team filled in.
// The store and the namespace are nil in a dry run that has no need of them.
func (f grantFlags) resolve(ctx context.Context, m *mistakes) (_ access.Subject, s store.Store, namespace store.Object, err error) {
	m.namespace("--namespace", f.Namespace)
	m.source(f.Source)
	subject := access.Subject{
		Source:       f.Source,
		Team:         m.optionalID("--team", f.Team),
		Human:        m.optionalID("--human", f.Human),
		Agent:        m.optionalID("--agent", f.Agent),
		AgentSession: m.optionalID("--agent-session", f.AgentSession),
	}
	m.check(cmp.Or(f.Team, f.Human, f.Agent, f.AgentSession) != nil, "name a subject with --team, --human, --agent or --agent-session")
	m.check(f.Team == nil || !f.AnyTeam, "give --team or --any-team, not both")
	f.check(m)
	needsOwner := f.Team == nil && !f.AnyTeam
	if !f.offline() || needsOwner {
		s = f.openExisting(m)
		m.check(s != nil || !f.offline(), "a dry run needs no cluster if you give --team or --any-team")
	}
	if err := m.err(); err != nil || s == nil {
		return subject, nil, nil, err
	}

	namespace, err = s.Get(ctx, "Namespace", "", f.Namespace)
	switch {
	case err != nil:
	case namespace == nil:
		err = fmt.Errorf("namespace %q does not exist; make it with: mlgate team create %[1]s", f.Namespace)
	case needsOwner:
		if subject.Team = ownerOf(namespace).team; subject.Team == "" {
			err = fmt.Errorf("no team owns namespace %q: give --team or --any-team", f.Namespace)
		}
	}
	return subject, s, namespace, err
}

type grantCreateCommand struct {
	Role layout.Role `arg:"" optional:"" help:"read, write or admin."`
	grantFlags
}

func (grantCreateCommand) Help() string {
	return `The subject is every caller who matches all of the IDs given. A subject has one grant in a namespace: granting again replaces its role.

Examples:

  mlgate grant create read -n team-a --team T2other
  mlgate grant create admin -n team-a --human U2ada --agent tuner`
}

func (cmd *grantCreateCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	oneOf(&m, "<role>", cmd.Role, layout.Roles)
	subject, s, namespace, err := cmd.resolve(ctx, &m)
	if err != nil {
		return err
	}
	cmd.warn(ctx, c, s, subject)
	if namespace != nil {
		if owner := ownerOf(namespace); owner.team == subject.Team && owner.source != "" && owner.source != subject.Source {
			c.warnf("team %q signs in through %q, but --source is %q", owner.team, owner.source, subject.Source)
		}
	}
	grant := layout.Grant(cmd.Namespace, subject, cmd.Role)
	if err := cmd.carryOut(ctx, c, s, bind(grant)); err != nil || cmd.DryRun {
		return err
	}
	c.printf("%s has %s in %s", shown(subject.Group()), cmd.Role, cmd.Namespace)
	return nil
}

func (cmd *grantCreateCommand) warn(ctx context.Context, c console, s store.Store, subject access.Subject) {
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

type grantRevokeCommand struct {
	grantFlags
}

func (grantRevokeCommand) Help() string {
	return `Name the subject as when the grant was made. Broader grants still apply, and are listed. A dry run prints the binding that would be deleted.

Example:

  mlgate grant revoke -n team-a --human U2ada --agent tuner`
}

func (cmd *grantRevokeCommand) Run(ctx context.Context, c console) error {
	subject, s, _, err := cmd.resolve(ctx, &mistakes{})
	if err != nil {
		return err
	}
	name := layout.Grant(cmd.Namespace, subject, "").Name
	if s == nil {
		return c.yaml(layout.BindingReference(cmd.Namespace, name))
	}
	bindings, err := listBindings(ctx, s, cmd.Namespace)
	if err != nil {
		return err
	}
	isGrant := func(b layout.Binding) bool { return b.Name == name }
	i := slices.IndexFunc(bindings, isGrant)
	switch {
	case i < 0:
		err = fmt.Errorf("%s has no grant in namespace %q; see: mlgate grant list -n %[2]s", shown(subject.Group()), cmd.Namespace)
	case cmd.DryRun:
		err = c.yaml(bindings[i].Object())
	default:
		grant := bindings[i].Object()
		if _, err := store.Remove(ctx, s, grant); err != nil {
			return fmt.Errorf("%s: %w", store.Name(grant), err)
		}
		c.printf("%s %s", store.Name(grant), store.Deleted)
	}
	noteBroader(c, slices.DeleteFunc(bindings, isGrant), subject)
	return err
}

// noteBroader names the bindings that match everyone whom subject does.
func noteBroader(c console, bindings []layout.Binding, subject access.Subject) {
	groups := access.Identity{
		Source: subject.Source, ID: "anyone",
		Teams: []string{subject.Team}, Human: subject.Human, Agent: subject.Agent, AgentSession: subject.AgentSession,
	}.Named().Groups
	for _, b := range bindings {
		for _, s := range b.Subjects {
			if s.Kind == rbacv1.GroupKind && slices.Contains(groups, s.Name) {
				c.warnf("the subject still has %s as %s, through rolebinding/%s", b.Role, shown(s.Name), shown(b.Name))
			}
		}
	}
}

type grantListCommand struct {
	Namespace string `short:"n" placeholder:"NAME" help:"The namespace. Default: all."`
	rbacFlags
}

func (grantListCommand) Help() string {
	return `It lists every RoleBinding of mlgate-read, mlgate-write or mlgate-admin, whoever made it. Other roles and ClusterRoleBindings can grant too; can-i sees those.

Example:

  mlgate grant list -n team-a`
}

func (cmd *grantListCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	if cmd.Namespace != "" {
		m.namespace("--namespace", cmd.Namespace)
	}
	cmd.check(&m)
	s := cmd.openExisting(&m)
	if err := m.err(); err != nil {
		return err
	}
	bindings, err := listBindings(ctx, s, cmd.Namespace)
	if err != nil {
		return err
	}
	if len(bindings) == 0 && cmd.Namespace != "" {
		if namespace, err := s.Get(ctx, "Namespace", "", cmd.Namespace); err == nil && namespace == nil {
			return fmt.Errorf("namespace %q does not exist", cmd.Namespace)
		}
	}
	var rows [][]string
	for _, b := range bindings {
		for _, subject := range b.Subjects {
			if subject.Kind == rbacv1.ServiceAccountKind {
				subject.Name = cmp.Or(subject.Namespace, b.Namespace) + "/" + subject.Name
			}
			rows = append(rows, []string{b.Namespace, string(b.Role), subject.Kind, subject.Name, b.Name})
		}
	}
	return c.table([]string{"NAMESPACE", "ROLE", "KIND", "SUBJECT", "BINDING"}, rows)
}

func listBindings(ctx context.Context, s store.Store, namespace string) ([]layout.Binding, error) {
	objects, err := s.List(ctx, "RoleBinding", namespace)
	if err != nil {
		return nil, err
	}
	return layout.Bindings(objects)
}
