package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

type grantCommand struct {
	Create grantCreateCommand `cmd:"" help:"Give a subject a role in a namespace, or on one object."`
	List   grantListCommand   `cmd:"" help:"List who has which role."`
	Revoke grantRevokeCommand `cmd:"" help:"Delete a subject's grant."`
}

func (grantCommand) Help() string {
	return `Example:

  mlgate grant create read -n team-a --team T2other`
}

// grantFlags name a grant: a subject in a namespace, and perhaps one object there.
type grantFlags struct {
	Namespace      string  `short:"n" placeholder:"NAME" help:"The namespace. Required."`
	Team           *string `placeholder:"ID" help:"The subject's team. Default: the namespace's owner."`
	AnyTeam        bool    `help:"Match the subject in any team, or in none."`
	Human          *string `placeholder:"ID" help:"The subject's human ID."`
	Agent          *string `placeholder:"ID" help:"The subject's agent ID."`
	AgentSession   *string `placeholder:"ID" help:"The subject's agent session ID."`
	ServiceAccount *string `placeholder:"NAMESPACE/NAME" help:"A service account as the subject, in place of the flags above."`
	Source         string  `default:"descope" help:"Who vouches for the subject: descope, oidc, header or a further issuer's name."`
	objectFlags
	changeFlags
	namingFlags
}

// A grantRequest is what grantFlags mean. Its Role is empty.
type grantRequest struct {
	layout.Grant
	// people has its team filled in. It is zero for a service account.
	people access.Subject
	naming access.Naming
	// store and owner are zero in a dry run that has no need of them.
	store store.Store
	owner owner
}

// resolve finishes checking the settings, and looks up the namespace.
func (f grantFlags) resolve(ctx context.Context, m *mistakes, target layout.Target) (grantRequest, error) {
	m.namespace("--namespace", f.Namespace)
	r := grantRequest{Grant: layout.Grant{Namespace: f.Namespace, Target: target}, naming: f.naming(m)}
	if f.ServiceAccount != nil {
		r.Subject = f.serviceAccount(m)
	} else {
		r.people = f.people(m)
	}
	f.check(m)
	needsOwner := f.ServiceAccount == nil && f.Team == nil && !f.AnyTeam
	if !f.offline() || needsOwner {
		r.store = f.openExisting(m)
		m.check(r.store != nil || !f.offline(), "a dry run needs no cluster if you give --team or --any-team")
	}
	if err := m.err(); err != nil {
		return r, err
	}

	if r.store != nil {
		namespace, err := r.store.Get(ctx, "Namespace", "", f.Namespace)
		if err != nil {
			return r, err
		}
		if namespace == nil {
			return r, fmt.Errorf("namespace %q does not exist; make it with: mlgate team create %[1]s", f.Namespace)
		}
		r.owner = ownerOf(namespace)
	}
	if needsOwner {
		if r.people.Team = r.owner.team; r.people.Team == "" {
			return r, fmt.Errorf("no team owns namespace %q: give --team or --any-team", f.Namespace)
		}
	}
	if f.ServiceAccount == nil {
		r.Subject = layout.Group(r.people)
	}
	return r, nil
}

func (f grantFlags) people(m *mistakes) access.Subject {
	m.source(f.Source)
	m.check(cmp.Or(f.Team, f.Human, f.Agent, f.AgentSession) != nil,
		"name a subject with --team, --human, --agent, --agent-session or --service-account")
	m.check(f.Team == nil || !f.AnyTeam, "give --team or --any-team, not both")
	return access.Subject{
		Source:       f.Source,
		Team:         m.optionalID("--team", f.Team),
		Human:        m.optionalID("--human", f.Human),
		Agent:        m.optionalID("--agent", f.Agent),
		AgentSession: m.optionalID("--agent-session", f.AgentSession),
	}
}

func (f grantFlags) serviceAccount(m *mistakes) rbacv1.Subject {
	m.check(cmp.Or(f.Team, f.Human, f.Agent, f.AgentSession) == nil && !f.AnyTeam,
		"--service-account is the whole subject: leave out --team, --any-team, --human, --agent and --agent-session")
	namespace, name, _ := strings.Cut(*f.ServiceAccount, "/")
	m.check(len(validation.IsDNS1123Label(namespace))+len(validation.IsDNS1123Subdomain(name)) == 0,
		"--service-account is %q, want NAMESPACE/NAME, such as team-b/pipeline", *f.ServiceAccount)
	return rbacv1.Subject{Kind: rbacv1.ServiceAccountKind, Namespace: namespace, Name: name}
}
