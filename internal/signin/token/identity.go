package token

import (
	"errors"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

// TeamClaims are where a token's team is by default: in the first that is set.
var TeamClaims = []string{"team_id", "tenant_id", "tid"}

// AgentClaims name the claims with an agent's ID and the ID of its session.
type AgentClaims struct {
	Agent, Session string
}

// Complete adds to id the claims that mean the same at every issuer, and names it.
func (a AgentClaims) Complete(id access.Identity, c Claims) (access.Identity, error) {
	var agentErr, sessionErr error
	id.Agent, agentErr = c.ID(a.Agent)
	id.AgentSession, sessionErr = c.ID(a.Session)
	if err := errors.Join(agentErr, sessionErr); err != nil {
		return access.Identity{}, err
	}
	if id.ID == "" {
		return access.Identity{}, refusal.BadCredential("the token has no subject")
	}
	// An agent that is the token's own subject acts for no person.
	if id.ID != id.Agent {
		id.Human = id.ID
	}
	id.Email, id.Name, id.Expires = c.Text("email"), c.Text("name"), c.Time("exp")
	return id.Named(), nil
}
