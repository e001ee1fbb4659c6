package oidc

import (
	"net/url"
	"slices"
	"strings"
)

// publicIssuers give anyone a token for any audience. Each has claims that tell whose it is, the usual one first.
var publicIssuers = map[string][]string{
	"token.actions.githubusercontent.com": {"repository_owner", "repository_owner_id", "repository", "repository_id", "enterprise", "sub"},
	"accounts.google.com":                 {"hd", "email", "sub"},
	"gitlab.com":                          {"namespace_path", "namespace_id", "project_path", "project_id", "groups_direct", "sub"},
	"agent.buildkite.com":                 {"organization_slug", "organization_id", "sub"},
	"app.terraform.io":                    {"terraform_organization_name", "terraform_organization_id", "sub"},
}

// MissingRestriction returns a claim that config should require, if its issuer is known to be
// open to everyone and no required claim tells strangers apart.
func (config Config) MissingRestriction() string {
	u, err := url.Parse(config.URL)
	if err != nil || strings.Trim(u.Path, "/") != "" { // With a path, GitHub's issuer is that of one enterprise.
		return ""
	}
	owners := publicIssuers[strings.ToLower(u.Hostname())]
	if len(owners) == 0 || slices.ContainsFunc(owners, func(claim string) bool { return config.RequiredClaims[claim] != nil }) {
		return ""
	}
	return owners[0]
}

// TakesDirectoryForTeam reports whether the default team claim will make everyone one team.
func (config Config) TakesDirectoryForTeam() bool {
	u, err := url.Parse(config.URL)
	return err == nil && len(config.TeamClaims) == 0 && (u.Hostname() == "login.microsoftonline.com" || u.Hostname() == "sts.windows.net")
}
