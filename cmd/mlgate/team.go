package main

import (
	"cmp"
	"context"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

// defaultOwnerRole is the role that Descope gives to the administrators of a tenant.
const defaultOwnerRole = "Tenant Admin"

type teamCommand struct {
	Create teamCreateCommand `cmd:"" help:"Make a team's namespace and its bindings."`
	List   teamListCommand   `cmd:"" help:"List the namespaces that teams own."`
}

func (teamCommand) Help() string {
	return `Example:

  mlgate team create team-a --team-id T2abc`
}

type teamCreateCommand struct {
	Name          string   `arg:"" optional:"" help:"The namespace."`
	TeamID        *string  `name:"team-id" placeholder:"ID" help:"The team's ID in tokens, such as a Descope tenant ID or an OIDC group. Default: the namespace's name."`
	Source        string   `default:"descope" help:"Who vouches for the members: descope, oidc, header or a further issuer's name."`
	OwnerRole     *string  `placeholder:"NAME" help:"Members who hold this role in the team are owners. Default: Tenant Admin."`
	OwnerGroup    []string `placeholder:"ID" sep:"none" help:"A team or group at --source whose members are all owners. Repeatable."`
	Owner         []string `placeholder:"ID" sep:"none" help:"The human ID of a further owner. Repeatable."`
	GateNamespace string   `default:"mlgate" help:"The namespace of mlgate's pods, which the team's pods may reach."`
	Existing      bool     `help:"Take a namespace that exists and has no owner."`
	RBACOnly      bool     `name:"rbac-only" help:"Make only the namespace and its bindings, and leave its pods alone."`
	protectFlags
	changeFlags
}

func (teamCreateCommand) Help() string {
	return `Members and the service account "pipeline" get write; owners get admin. In a cluster, unless you give --rbac-only, the namespace also gets restricted pod security, a ResourceQuota, a LimitRange, and a NetworkPolicy that lets pods reach only each other, DNS and mlgate.

Running it again sets the bindings as the flags say, and leaves the rest as you have edited or deleted it.

Examples:

  mlgate team create team-a --team-id T2abc --owner U2ada
  mlgate team create team-a --team-id T2abc --protect champion,production
  mlgate team create team-a --source oidc --team-id /team-a \
      --owner-group /team-a/owners`
}

func (cmd *teamCreateCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	m.namespace("<name>", cmd.Name)
	m.namespace("--gate-namespace", cmd.GateNamespace)
	m.source(cmd.Source)
	m.ids("--owner-group", cmd.OwnerGroup...)
	m.ids("--owner", cmd.Owner...)
	team := layout.Team{
		Name: cmd.Name, ID: cmp.Or(m.optionalID("--team-id", cmd.TeamID), cmd.Name), Source: cmd.Source,
		OwnerRole:   cmp.Or(m.optionalID("--owner-role", cmd.OwnerRole), defaultOwnerRole),
		OwnerGroups: cmd.OwnerGroup, Owners: cmd.Owner, GateNamespace: cmd.GateNamespace, RBACOnly: cmd.RBACOnly,
	}
	protected := cmd.protectedAliases(&m)
	cmd.check(&m)
	var s store.Store
	if !cmd.offline() {
		s = cmd.open(&m)
	}
	if err := m.err(); err != nil {
		return err
	}
	c.warnOfSource(team.Source)
	c.warnOfID("--team-id", team.ID)
	for _, human := range team.Owners {
		c.warnOfID("--owner", human)
	}
	for _, group := range team.OwnerGroups {
		c.warnOfID("--owner-group", group)
	}
	if team.Source == access.SourceHeader && cmd.OwnerRole != nil {
		c.warnf("--owner-role can never match, because a proxy's headers carry no roles; use --owner or --owner-group")
	}

	setsUpPods, err := cmd.setsUpPods(ctx, s)
	if err != nil {
		return err
	}
	take := takeover{allowed: cmd.Existing}
	if setsUpPods {
		take.effect = "new pods must meet restricted pod security and a quota, and all pods can reach only each other, DNS and mlgate, " +
			"and be reached by nothing else; --rbac-only leaves them alone"
	}
	namespace, err := claim(ctx, c, s, team.Namespace(), take, protected)
	if err != nil {
		return err
	}
	steps := []step{namespace}
	if setsUpPods {
		for _, o := range team.PodSettings() {
			steps = append(steps, step{do: store.Ensure, object: o})
		}
	}
	return cmd.carryOut(ctx, c, s, basicRoles, append(steps, bind(team.Bindings()...)...))
}

// setsUpPods is true only until a run has got as far as the bindings, so what an operator deletes stays deleted.
func (cmd *teamCreateCommand) setsUpPods(ctx context.Context, s store.Store) (bool, error) {
	switch {
	case cmd.RBACOnly || cmd.RBAC != "":
		return false, nil
	case cmd.offline():
		return true, nil
	}
	members, err := s.Get(ctx, "RoleBinding", cmd.Name, layout.MembersBinding)
	return members == nil, err
}

type teamListCommand struct {
	rbacFlags
}

func (teamListCommand) Help() string {
	return `Example:

  mlgate team list --rbac ./rbac`
}

func (cmd *teamListCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	cmd.check(&m)
	s := cmd.openExisting(&m)
	if err := m.err(); err != nil {
		return err
	}
	namespaces, err := s.List(ctx, "Namespace", "")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, namespace := range namespaces {
		if owner := ownerOf(namespace); owner.team != "" && namespace.GetDeletionTimestamp() == nil {
			rows = append(rows, []string{namespace.GetName(), owner.team, owner.source})
		}
	}
	return c.table([]string{"NAMESPACE", "TEAM", "SOURCE"}, rows)
}
