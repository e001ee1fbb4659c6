package rig

import (
	"fmt"
	"math"
	"testing"
	"time"
)

// An OIDCConfig describes an [OIDCProvider] and its one client.
type OIDCConfig struct {
	// PublicURL is mlgate's address. The client's redirect URI is its /auth/callback, and the
	// post-logout URI is its /auth/logout.
	PublicURL string
	// TokenLifetime is that of ID and access tokens, rounded up to seconds. Zero means five minutes.
	TokenLifetime time.Duration
	// RotateRefreshTokens makes a refresh token stop working once it is used.
	RotateRefreshTokens bool
}

// An OIDCProvider is a real OpenID provider with one confidential client, which must use PKCE.
// Its host is localhost, so it is cross-site from a gate on 127.0.0.1 and shares no cookies with it.
//
// With the scope "openid profile email", ID tokens have groups, preferred_username, email
// (NAME@example.com) and name ("NAME Example"), and the refresh token ends with the provider's
// session. For an offline token, add offline_access and send prompt=consent.
type OIDCProvider interface {
	Issuer() string
	ClientID() string
	ClientSecret() string
	// SetUser creates or enables a user, and replaces their groups. Give the name in lower case,
	// as Keycloak stores it, and the groups as paths, such as "/team-a/owners".
	SetUser(t testing.TB, name string, groups ...string)
	// DisableUser makes the user's refreshes fail with invalid_grant.
	DisableUser(t testing.TB, name string)
	// SignIn waits for the login form, submits it and any consent form, and waits for the next
	// page. It does not check that the provider accepted the user.
	SignIn(tab Tab, name string)
	// ConfirmSignOut confirms a logout, if this provider asks a signed-in user to do so even
	// when it is given id_token_hint.
	ConfirmSignOut(tab Tab)
}

func (c OIDCConfig) lifetimeSeconds() int {
	if c.TokenLifetime == 0 {
		return 300
	}
	return int(math.Ceil(c.TokenLifetime.Seconds()))
}

// oidcClient is what mlgate must know of an [OIDCProvider].
type oidcClient struct{ issuer, id, secret string }

func (c oidcClient) Issuer() string       { return c.issuer }
func (c oidcClient) ClientID() string     { return c.id }
func (c oidcClient) ClientSecret() string { return c.secret }

// passwordOf differs for each user, so that a re-authentication form for another user refuses it.
func passwordOf(name string) string { return name + "-password" }

// submitLogin fills in a login form. A re-authentication form may have no field for the name.
func submitLogin(tab Tab, nameField, name string) {
	tab.T.Helper()
	const passwordField = "input[name=password]"
	tab.AwaitElement(passwordField)
	tab.Await("document.readyState", "complete")
	tab.Eval(fmt.Sprintf("(%s ?? {}).value = %q", Element(nameField), name))
	tab.Eval(fmt.Sprintf("%s.value = %q", Element(passwordField), passwordOf(name)))
	clickAndLeave(tab, "form [type=submit]")
}

// clickAndLeave clicks an element and waits for the next page, so that no later step sees this one.
func clickAndLeave(tab Tab, selector string) {
	tab.T.Helper()
	tab.AwaitElement(selector)
	tab.Eval("window.leaving = true")
	tab.Click(selector)
	tab.Await(`!window.leaving && document.readyState != "loading"`, "true")
}
