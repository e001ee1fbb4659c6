package oidc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// maxTeamRoles bounds the groups that one token can put in an access review.
const maxTeamRoles = 10_000

// identify returns the part of an identity that each issuer spells in its own way.
func (config Config) identify(c token.Claims) (access.Identity, error) {
	if err := config.checkRequired(c); err != nil {
		return access.Identity{}, err
	}
	user, userErr := config.userID(c)
	teams, teamErr := config.teams(c)
	if err := errors.Join(userErr, teamErr); err != nil {
		return access.Identity{}, err
	}
	id := access.Identity{Source: config.Name, ID: user, Teams: teams, Permissions: c.List("permissions")}
	for _, path := range orDefault(config.RoleClaims, "roles") {
		id.Roles = append(id.Roles, token.Strings(c.At(path))...)
	}
	for _, path := range orDefault(config.UsernameClaims, "preferred_username") {
		name, _ := c.At(path).(string)
		id.Username = cmp.Or(id.Username, name)
	}
	if len(id.Teams)*len(id.Roles) > maxTeamRoles {
		return access.Identity{}, refusal.TooLarge("The token has %d teams and %d roles, and their product may be %d. Put fewer in it.",
			len(id.Teams), len(id.Roles), maxTeamRoles)
	}
	// OIDC has no roles within a team, so each of the token's holds in all its teams.
	if len(id.Teams) > 0 && len(id.Roles) > 0 {
		id.Tenants = make(map[string]access.Tenant, len(id.Teams))
		for _, team := range id.Teams {
			id.Tenants[team] = access.Tenant{Roles: id.Roles}
		}
	}
	return id, nil
}

func orDefault(paths []string, usual ...string) []string {
	if len(paths) == 0 {
		return usual
	}
	return paths
}

func (config Config) checkRequired(c token.Claims) error {
	for _, path := range slices.Sorted(maps.Keys(config.RequiredClaims)) {
		accepted := func(value any) bool {
			switch value.(type) {
			case nil, []any, map[string]any:
				return false
			}
			return slices.Contains(config.RequiredClaims[path], fmt.Sprint(value))
		}
		if !slices.ContainsFunc(token.Items(c.At(path)), accepted) {
			return refusal.BadCredential("the token's %s claim does not have a value that this server requires", path)
		}
	}
	return nil
}

func (config Config) userID(c token.Claims) (string, error) {
	if len(config.UserIDClaims) == 0 {
		return c.Text("sub"), nil
	}
	for _, path := range config.UserIDClaims {
		switch ids, err := idsAt(c, path); {
		case err != nil:
			return "", err
		case len(ids) == 0:
		case len(ids) > 1:
			return "", refusal.BadCredential("the token's %s claim names %d users", path, len(ids))
		// At many providers, anyone can type in any address.
		case path == "email" && c["email_verified"] != nil && fmt.Sprint(c["email_verified"]) != "true":
			return "", refusal.BadCredential("the token's email is not verified")
		default:
			return ids[0], nil
		}
	}
	return "", refusal.BadCredential("the token has no %s claim to name its user", config.UserIDClaims[0])
}

// teams returns those in all the configured claims, or else in the first usual one that has any.
func (config Config) teams(c token.Claims) (teams []string, _ error) {
	for _, path := range orDefault(config.TeamClaims, token.TeamClaims...) {
		ids, err := idsAt(c, path)
		if err != nil {
			return nil, err
		}
		if len(ids) == 0 && c.Object("_claim_names")[path] != nil {
			return nil, refusal.BadCredential("the provider left the %s claim out of the token, as Entra ID does past 200 groups; "+
				"have it send only the groups that are assigned to this application", path)
		}
		if teams = append(teams, ids...); len(teams) > 0 && len(config.TeamClaims) == 0 {
			break
		}
	}
	slices.Sort(teams)
	return slices.Compact(teams), nil
}

func idsAt(c token.Claims, path string) (ids []string, _ error) {
	for _, item := range token.Items(c.At(path)) {
		id, err := token.AsID(path, item)
		if err != nil {
			return nil, err
		}
		if id != "" {
			ids = append(ids, id)
		}
	}
	return ids, nil
}
