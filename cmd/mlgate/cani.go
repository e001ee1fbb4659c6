package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/rbacfile"
	"github.com/mlgate/mlgate/ssar"
)

type canICommand struct {
	Verb      access.Verb     `arg:"" optional:"" help:"get, list, create, update or delete."`
	Resource  access.Resource `arg:"" optional:"" help:"Such as experiments, models or models/promotion."`
	Namespace string          `short:"n" placeholder:"NAME" help:"The namespace. Required."`

	As           string   `placeholder:"ID" help:"The caller: an ID at --source, an RBAC user such as descope:user:ID, or system:serviceaccount:NAMESPACE:NAME."`
	TokenFile    string   `placeholder:"FILE" help:"In place of --as: a file with a token for the cluster to judge, in a self review."`
	Source       string   `default:"descope" help:"Who vouches for the caller: descope, oidc, header or a further issuer's name."`
	Team         []string `placeholder:"ID" sep:"none" help:"A team of the caller. Repeatable."`
	Role         []string `placeholder:"NAME" sep:"none" help:"A role in the caller's token. With Descope, one in the whole project. Repeatable."`
	TeamRole     []string `placeholder:"NAME" sep:"none" help:"With Descope, a role that the caller holds in each --team. With OIDC, the same as --role. Repeatable."`
	Agent        string   `placeholder:"ID" help:"The caller's agent ID. The ID in --as is their human ID, unless it is the same."`
	AgentSession string   `placeholder:"ID" help:"The caller's agent session ID."`
	objectFlags
	rbacFlags
	namingFlags
}

func (canICommand) Help() string {
	return `It prints yes or no, the reason, and the user and groups that it asked about. The exit status is 0 for yes, 1 for no and 2 for an error.

Give it the --naming, --api-group and --resource-name that serve has. In another API group than mlgate's, any verb and resource will do.

With an object, it asks about the whole namespace first and then by name, as mlgate does. The reason says which question allowed it.

In a catalog mlgate asks more than RBAC: only an object's maker or an admin may change it.

Examples:

  mlgate can-i update models -n team-a --as U2ada --team T2abc
  mlgate can-i update models/promotion --model churn -n team-a --as U2ada
  mlgate can-i create experiments -n team-a --as system:serviceaccount:team-a:pipeline`
}

// rules is what both ssar and rbacfile give.
type rules interface {
	access.Authorizer
	access.Directory
}

func (cmd *canICommand) Run(ctx context.Context, c console) error {
	var m mistakes
	naming := cmd.naming(&m)
	if naming.Group == access.Group {
		oneOf(&m, "<verb>", cmd.Verb, layout.Verbs)
		oneOf(&m, "<resource>", cmd.Resource, slices.Concat(layout.Resources, layout.Promotions))
	} else {
		m.check(cmd.Verb != "" && cmd.Resource != "", "<verb> and <resource> are required")
	}
	target := cmd.target(&m)
	parent, _ := cutPromotion(cmd.Resource)
	m.check(target.IsZero() || cmd.Resource == "" || target.Same(layout.Target{Resource: parent, Name: target.Name}, naming),
		"--%s goes with the resource %s, not %q", target.Kind(), target.Resource, cmd.Resource)
	m.namespace("--namespace", cmd.Namespace)
	id := cmd.caller(&m)
	cmd.check(&m)
	rules := cmd.openRules(&m, oneShot)
	if err := m.err(); err != nil {
		return err
	}
	if cluster, ok := rules.(*ssar.Client); ok {
		defer cluster.Close()
		if !id.Token.IsZero() {
			var err error
			if id, err = cluster.AuthenticateToken(ctx, id.Token); err != nil {
				return err
			}
		}
	}

	decision, err := cmd.decide(ctx, c, rules, id, inquiry{naming, cmd.Namespace, cmd.Verb, cmd.Resource, target.Name})
	if err != nil {
		return err
	}
	answer, result := "no", errNo
	if decision.Allowed {
		answer, result = "yes", nil
	}
	c.printf("%s\nreason: %s\nuser:   %s", answer, cmp.Or(decision.Reason, "no binding allows it"), shown(id.User))
	for _, group := range id.Groups {
		c.printf("group:  %s", shown(group))
	}
	return result
}

func (cmd *canICommand) decide(ctx context.Context, c console, rules rules, id access.Identity, in inquiry) (access.Decision, error) {
	// A cluster-wide grant would say yes in a namespace that does not exist.
	switch _, err := rules.Namespace(ctx, cmd.Namespace); {
	case errors.Is(err, access.ErrNoNamespace):
		return access.Decision{Reason: fmt.Sprintf("namespace %q does not exist", cmd.Namespace)}, nil
	case err != nil:
		return access.Decision{}, err
	}
	decision, err := in.decide(ctx, rules, id)
	parent, promotion := cutPromotion(in.resource)
	if err != nil || !decision.Allowed || !promotion || in.verb != access.Update {
		return decision, err
	}
	in.resource = parent
	update, err := in.decide(ctx, rules, id)
	if err == nil && !update.Allowed {
		c.warnf("moving a protected alias also needs update on %s, which the caller lacks", shown(string(parent)))
	}
	return decision, err
}

// A lifespan says how long a command runs. Only one that serves gains from a watch.
type lifespan int

const (
	oneShot lifespan = iota
	serving
)

func (f rbacFlags) openRules(m *mistakes, runs lifespan) rules {
	if f.RBAC != "" {
		files, err := rbacfile.Load(f.RBAC)
		m.add(err)
		return files
	}
	config, err := f.clusterConfig()
	m.add(err)
	config.Watch = config.Watch && runs == serving
	cluster, err := ssar.New(config)
	m.check(err == nil, "%w\nto work without a cluster, give --rbac DIR", err)
	return cluster
}

// caller returns the identity that the flags describe. With --token-file it has only a token.
func (cmd *canICommand) caller(m *mistakes) access.Identity {
	m.check((cmd.As == "") != (cmd.TokenFile == ""), "name the caller with either --as or --token-file")
	if cmd.TokenFile == "" && !strings.HasPrefix(cmd.As, "system:") {
		return cmd.person(m)
	}
	m.check(len(cmd.Team)+len(cmd.Role)+len(cmd.TeamRole) == 0 && cmd.Agent+cmd.AgentSession == "",
		"a Kubernetes caller has no team, role or agent: leave out those flags")
	if cmd.TokenFile != "" {
		m.check(cmd.RBAC == "", "only a cluster can judge --token-file: leave out --rbac")
		text, err := os.ReadFile(cmd.TokenFile)
		token := access.NewToken(strings.TrimSpace(string(text)))
		m.check(err == nil, "--token-file: %w", err)
		m.check(err != nil || !token.IsZero(), "--token-file: %s is empty", cmd.TokenFile)
		return access.Identity{Token: token}
	}
	id := serviceAccountIdentity(cmd.As)
	m.check(id.ServiceAccountNamespace() != "" && strings.Count(cmd.As, ":") == 3 && !strings.HasSuffix(cmd.As, ":"),
		"--as is %q, want system:serviceaccount:NAMESPACE:NAME", cmd.As)
	return id
}

// serviceAccountIdentity adds the groups that a cluster gives to a service account.
func serviceAccountIdentity(user string) access.Identity {
	id := access.Identity{Source: access.SourceKubernetes, User: user}
	id.Groups = []string{allServiceAccounts, allServiceAccounts + ":" + id.ServiceAccountNamespace(), "system:authenticated"}
	return id
}

func (cmd *canICommand) person(m *mistakes) access.Identity {
	id := access.Identity{
		Source: cmd.Source, ID: cmd.As, Agent: cmd.Agent, AgentSession: cmd.AgentSession,
		Teams: cmd.Team, Tenants: map[string]access.Tenant{},
	}
	// The RBAC name is what a refusal shows, and so what people paste.
	if parts := strings.Split(cmd.As, ":"); len(parts) == 3 && parts[1] == "user" {
		unescape := strings.NewReplacer("%3A", ":", "%25", "%").Replace
		id.Source, id.ID = unescape(parts[0]), unescape(parts[2])
		m.check(id.ID != "", "--as is %q, which has no ID", cmd.As)
	}
	// As with a token: an agent that is the caller itself acts for no person.
	if id.ID != id.Agent {
		id.Human = id.ID
	}
	m.source(id.Source)
	var teamRoles []string
	id.Roles, teamRoles = cmd.roles(m, id.Source)
	for _, team := range id.Teams {
		id.Tenants[team] = access.Tenant{Roles: teamRoles}
	}
	return id.Named()
}

// roles returns the caller's roles, overall and in each team, as the server finds them for source.
func (cmd *canICommand) roles(m *mistakes, source string) (overall, inTeam []string) {
	all := slices.Concat(cmd.Role, cmd.TeamRole)
	switch source {
	case access.SourceDescope:
		m.check(len(cmd.TeamRole) == 0 || len(cmd.Team) > 0, "--team-role needs --team")
		return cmd.Role, cmd.TeamRole
	case access.SourceHeader:
		m.check(len(all) == 0, "a proxy's headers carry no roles: leave out --role and --team-role")
		return nil, nil
	}
	// An OIDC token has one list of roles, which hold in each of its teams.
	return all, all
}
