package oidc

import (
	"net/url"
	"strings"
)

// publicIssuers give anyone a token for any audience. Each has a claim that tells whose it is.
var publicIssuers = map[string]string{
	"token.actions.githubusercontent.com": "repository_owner",
	"accounts.google.com":                 "hd",
	"gitlab.com":                          "namespace_path",
	"agent.buildkite.com":                 "organization_slug",
	"app.terraform.io":                    "terraform_organization_name",
}

// MissingRestriction returns a claim that config should require, if its issuer is known to be
// open to everyone and none is required.
func (config Config) MissingRestriction() string {
	u, err := url.Parse(config.URL)
	// With a path, GitHub's issuer is that of one enterprise.
	if err != nil || len(config.RequiredClaims) > 0 || strings.Trim(u.Path, "/") != "" {
		return ""
	}
	return publicIssuers[strings.ToLower(u.Hostname())]
}

// TakesDirectoryForTeam reports whether the default team claim will make everyone one team.
func (config Config) TakesDirectoryForTeam() bool {
	u, err := url.Parse(config.URL)
	return err == nil && len(config.TeamClaims) == 0 && (u.Hostname() == "login.microsoftonline.com" || u.Hostname() == "sts.windows.net")
}
