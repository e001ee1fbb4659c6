package session

import (
	"errors"
	"maps"
	"slices"

	"github.com/mlgate/mlgate/access"
)

// A claimMapping turns verified claims into an identity. It reads top-level claims only, so
// nothing comes from nsec, where Descope puts the claims that a client chose.
type claimMapping struct {
	agent, agentSession string
}

func (m claimMapping) identity(from *issuer, c claims) (access.Identity, error) {
	team, teamErr := c.id("team_id", "tenant_id", "tid")
	agent, agentErr := c.id(m.agent)
	agentSession, sessionErr := c.id(m.agentSession)
	if err := errors.Join(teamErr, agentErr, sessionErr); err != nil {
		return access.Identity{}, err
	}
	id := access.Identity{
		Source:       from.source,
		ID:           c.text("sub"),
		Agent:        agent,
		AgentSession: agentSession,
		Roles:        c.list("roles"),
		Permissions:  c.list("permissions"),
		Username:     c.text(from.usernameClaim),
		Email:        c.text("email"),
		Name:         c.text("name"),
		Project:      from.project,
		Expires:      c.time("exp"),
	}
	if from.source == access.SourceDescope {
		id.ID = c.descopeUser()
		addTenants(&id, c)
	}
	if id.ID == "" {
		return access.Identity{}, badCredential("the token has no subject")
	}
	if team != "" {
		id.Teams = []string{team}
	}
	// An agent that is the token's own subject acts for no person.
	if id.ID != id.Agent {
		id.Human = id.ID
	}
	return id.Named(), nil
}

func addTenants(id *access.Identity, c claims) {
	selected, tenants := c.text("dct"), c.object("tenants")
	if selected == "" && len(tenants) == 0 {
		return
	}
	id.Tenants = map[string]access.Tenant{}
	for name := range tenants {
		held := tenants.object(name)
		id.Tenants[name] = access.Tenant{Roles: held.list("roles"), Permissions: held.list("permissions")}
	}
	if len(tenants) == 0 {
		// In this form the top-level roles are the selected tenant's, not the project's.
		id.Tenants[selected] = access.Tenant{Roles: id.Roles, Permissions: id.Permissions}
		id.Roles, id.Permissions = nil, nil
	}
	if selected != "" {
		id.Teams = []string{selected}
	} else {
		id.Teams = slices.Sorted(maps.Keys(id.Tenants))
	}
}
