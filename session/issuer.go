package session

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/signin/oidc"
)

// An Issuer is an OpenID Connect provider. It needs an Audience, a ClientID, or both.
type Issuer struct {
	// Name starts the RBAC names of its callers, as in "oidc:user:<sub>". It defaults to
	// "oidc"; each further issuer needs a name of its own.
	Name string
	// URL is exactly what its tokens have in iss. Its keys and endpoints are found by discovery.
	URL string
	// Audience must be in the aud claim of a bearer token. Without it, none is accepted.
	Audience string
	// SelfReview is as [Descope.SelfReview].
	SelfReview bool

	// ClientID, if set, lets browsers sign in, by the authorization code flow with PKCE. It
	// needs [Config.PublicURL]. A public client has no ClientSecret.
	ClientID     string
	ClientSecret string
	// Scopes default to profile and email. "openid" is always added.
	Scopes []string

	// The rest name claims, by a path such as "realm_access.roles". A name may hold dots, as a
	// URL does. Values are compared exactly.

	// TeamClaims all hold the caller's teams, one or a list. By default those are in the first
	// of team_id, tenant_id and tid that is set.
	TeamClaims []string
	// RoleClaims all hold roles, which count in each of the caller's teams. The default is "roles".
	RoleClaims []string
	// The first of UserIDClaims that is set is the caller's ID, so it must be one that nobody
	// can choose. The default is "sub".
	UserIDClaims []string
	// The first of UsernameClaims that is set labels the caller. The default is "preferred_username".
	UsernameClaims []string
	// RequiredClaims refuses a token unless each of these claims has, or lists, one of its values.
	// An issuer that is open to everyone, such as GitHub Actions, needs some.
	RequiredClaims map[string][]string
}

var (
	issuerNamePattern = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
	scopePattern      = regexp.MustCompile(`^[!#-\[\]-~]+$`)

	// An issuer with one of these names could speak for another source's callers.
	reservedSources = []string{access.SourceDescope, access.SourceHeader, access.SourceKubernetes, "system"}

	errNoAudience = errors.New("is required without a client ID, or tokens meant for other services would pass")
	errNoClientID = errors.New("is required with a client secret or scopes")
)

func (i Issuer) source() string { return cmp.Or(i.Name, access.SourceOIDC) }

func (i Issuer) lacksAudience() bool { return i.Audience == "" && i.ClientID == "" }
func (i Issuer) lacksClientID() bool {
	return i.ClientID == "" && (i.ClientSecret != "" || len(i.Scopes) > 0)
}
func (i Issuer) signsIn() bool { return i.ClientID != "" }

// compiled returns a copy that later edits to i do not change.
func (i Issuer) compiled() oidc.Config {
	i.Name, i.RequiredClaims = i.source(), maps.Clone(i.RequiredClaims)
	for _, list := range []*[]string{&i.Scopes, &i.TeamClaims, &i.RoleClaims, &i.UserIDClaims, &i.UsernameClaims} {
		*list = slices.Clone(*list)
	}
	for name, values := range i.RequiredClaims {
		i.RequiredClaims[name] = slices.Clone(values)
	}
	return oidc.Config(i)
}

func (i Issuer) validate(wrong *mistakes, field string) {
	wrong.add(field+".Name", checkIssuerName(i.source()))
	wrong.add(field+".URL", checkServiceURL(i.URL))
	if i.lacksAudience() {
		wrong.add(field+".Audience", errNoAudience)
	}
	if i.lacksClientID() {
		wrong.add(field+".ClientID", errNoClientID)
	}
	for _, scope := range i.Scopes {
		wrong.add(field+".Scopes", checkScope(scope))
	}
	if slices.Contains(slices.Concat(i.TeamClaims, i.RoleClaims, i.UserIDClaims, i.UsernameClaims), "") {
		wrong.add(field, errors.New("names a claim that is empty"))
	}
	for _, name := range slices.Sorted(maps.Keys(i.RequiredClaims)) {
		if values := i.RequiredClaims[name]; name == "" || len(values) == 0 || slices.Contains(values, "") {
			wrong.add(field+".RequiredClaims", fmt.Errorf("the claim %q needs a name and values that are not empty", name))
		}
	}
}

func checkIssuerName(name string) error {
	if !issuerNamePattern.MatchString(name) || slices.Contains(reservedSources, name) {
		return fmt.Errorf("%q must be lower-case letters, digits and dashes, and none of %q", name, reservedSources)
	}
	return nil
}

func checkScope(scope string) error {
	if !scopePattern.MatchString(scope) {
		return fmt.Errorf("%q is not one scope", scope)
	}
	return nil
}
