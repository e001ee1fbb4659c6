package descope

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// The usual values of the drn claim, which is the name of a token's cookie. One key signs both
// kinds, so only this tells a session token from a refresh token, which would otherwise pass
// for weeks, even after a logout.
const (
	kindSession = "DS"
	kindRefresh = "DSR"
)

// IsRefreshToken reports whether the claims are those of any project's refresh token.
func IsRefreshToken(c token.Claims) bool { return c.Text("drn") == kindRefresh }

// IsRefreshToken also knows this project's if its cookie is renamed.
func (p *Provider) IsRefreshToken(c token.Claims) bool { return p.config.isRefreshToken(c) }

// IsSessionToken reports whether the claims are those of a session token of this project.
func (p *Provider) IsSessionToken(c token.Claims) bool { return p.config.checkKind(c, false) == nil }

// HasIssued reports whether the claims name this project as their issuer.
func (p *Provider) HasIssued(c token.Claims) bool { return p.config.isIssuerOf(c) }

// isIssuerOf knows the forms that Descope gives iss: the bare project ID, or a URL with the ID
// as its last or next-to-last segment. The host varies with the region and custom domain, and
// proves nothing: the project's own keys do.
func (config Config) isIssuerOf(c token.Claims) bool {
	iss := c.Text("iss")
	if iss == config.ProjectID {
		return true
	}
	u, err := url.Parse(iss)
	if err != nil || u.Host == "" {
		return false
	}
	segments := strings.Split(strings.Trim(u.Path, "/"), "/")
	return slices.Contains(segments[max(len(segments)-2, 0):], config.ProjectID)
}

// isRefreshToken allows for a renamed cookie. Descope refuses any token that passes wrongly.
func (config Config) isRefreshToken(c token.Claims) bool {
	kind := c.Text("drn")
	return config.isIssuerOf(c) && kind != "" && kind != kindSession
}

func (config Config) checkKind(c token.Claims, fromIssuer bool) error {
	switch {
	case !config.isIssuerOf(c):
		return token.ErrOtherIssuer
	// The kind of an access key's token is not documented.
	case IsRefreshToken(c), c.Text("drn") != kindSession && !fromIssuer:
		return refusal.BadCredential("the token is not a session token")
	}
	return nil
}

func (config Config) checkAudience(c token.Claims) error {
	if config.Audience != "" {
		return c.CheckAudience(config.Audience)
	}
	// Whoever makes an access key can give it an audience. A person's token, which has amr, gets
	// one from the project's template, and a cluster checks for its own.
	audiences := c.List("aud")
	if len(audiences) > 0 && c["amr"] == nil && !config.SelfReview && !slices.Contains(audiences, config.ProjectID) {
		return refusal.BadCredential("the access key is meant for the audience %.80q; if that is this server, set MLGATE_DESCOPE_AUDIENCE", audiences[0])
	}
	return nil
}

// identify reads top-level claims only, so nothing comes from nsec, where Descope puts the
// claims that a client chose.
func (config Config) identify(c token.Claims) (access.Identity, error) {
	if err := config.checkAudience(c); err != nil {
		return access.Identity{}, err
	}
	team, err := c.ID(token.TeamClaims...)
	if err != nil {
		return access.Identity{}, err
	}
	id := access.Identity{
		Source:      access.SourceDescope,
		ID:          userOf(c),
		Roles:       c.List("roles"),
		Permissions: c.List("permissions"),
		Username:    c.Text(config.UsernameClaim),
		Project:     config.ProjectID,
	}
	addTenants(&id, c)
	if team != "" {
		id.Teams = []string{team}
	}
	return config.Agents.Complete(id, c)
}

// userOf prefers dsub, where Descope keeps the user's ID when a template overrides sub.
func userOf(c token.Claims) string { return cmp.Or(c.Text("dsub"), c.Text("sub")) }

func addTenants(id *access.Identity, c token.Claims) {
	selected, tenants := c.Text("dct"), c.Object("tenants")
	if selected == "" && len(tenants) == 0 {
		return
	}
	id.Tenants = map[string]access.Tenant{}
	for name := range tenants {
		held := tenants.Object(name)
		id.Tenants[name] = access.Tenant{Roles: held.List("roles"), Permissions: held.List("permissions")}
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
