package main

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/env"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/oidc"
	"github.com/mlgate/mlgate/internal/signin/token"
	"github.com/mlgate/mlgate/session"
)

func (d *doctor) checkIssuer(ctx context.Context, given session.Issuer) {
	prefix, config := env.IssuerPrefix(given.Name), oidc.Config(given)
	config.Name = cmp.Or(config.Name, access.SourceOIDC)
	if claim := config.MissingRestriction(); claim != "" {
		d.warnf("Set "+prefix+"REQUIRED_CLAIMS="+claim+"=YOURS.",
			"anyone can get a token from %s, and so gets what is granted to %s", config.URL, access.Subject{Source: config.Name}.Group())
	}
	if config.TakesDirectoryForTeam() {
		d.warnf("Set "+prefix+"TEAM_CLAIM=groups.", "everyone at %s is in one team, since its tid claim names the whole directory", config.URL)
	}
	issuer := oidc.NewIssuer(config, token.AgentClaims{}, fetch.Client(nil), slog.New(slog.DiscardHandler))
	metadata, err := issuer.Metadata(ctx)
	if err != nil {
		d.failf("Give the issuer exactly as its tokens have it in iss, and check that this host may reach it.",
			"the keys of %s cannot be fetched: %v", config.URL, err)
		return
	}
	d.okf("the issuer %s has keys", config.URL)
	if config.ClientID == "" {
		return
	}
	provider := oidc.NewProvider(issuer, d.session.PublicURL)
	if err := provider.CheckClient(ctx); err != nil {
		d.failf("Check "+prefix+"CLIENT_ID and "+prefix+"CLIENT_SECRET.", "%s does not accept the client %s: %v", config.URL, config.ClientID, err)
	} else {
		d.okf("it accepts the client %s, which must allow the redirect URI %s", config.ClientID, provider.RedirectURL())
	}
	if metadata.EndSession == "" {
		d.warnf("", "it has no end_session_endpoint, so people stay signed in there when they sign out of mlgate")
	}
	if metadata.Revocation == "" && !d.session.DisablePersonalCredentials {
		d.warnf("If they must be able to, set MLGATE_PERSONAL_CREDENTIALS=false.", "it has no revocation_endpoint, so people cannot revoke a single personal credential")
	}
}
