package oidc

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/token"
)

const (
	offlineScope = "offline_access"
	// maxHintBytes keeps a logout's address within what servers accept.
	maxHintBytes = 6000
	// loginLifetime is how long a browser keeps a login that it does not use. The provider may end it sooner.
	loginLifetime = 28 * 24 * time.Hour
)

// A Provider signs people in with the authorization code flow. Its session tokens are ID tokens.
type Provider struct {
	*Issuer
	publicURL string
	scopes    []string
	idTokens  *token.Verifier
}

// NewProvider returns a Provider for an issuer that has a client ID. publicURL is mlgate's own address.
func NewProvider(issuer *Issuer, publicURL string) *Provider {
	p := &Provider{Issuer: issuer, publicURL: strings.TrimRight(publicURL, "/")}
	p.scopes = withScope(orDefault(issuer.config.Scopes, "openid", "profile", "email"), "openid")
	p.idTokens = issuer.verifier(func(c token.Claims) error {
		if party := c.Text("azp"); party != "" && party != issuer.config.ClientID {
			return refusal.BadCredential("the ID token was issued to another client")
		}
		return c.CheckAudience(issuer.config.ClientID)
	})
	return p
}

func withScope(scopes []string, scope string) []string {
	if slices.Contains(scopes, scope) {
		return scopes
	}
	return append(slices.Clip(scopes), scope)
}

// ID names the issuer and our client there.
func (p *Provider) ID() string { return p.config.Name + " " + p.config.URL + " " + p.config.ClientID }

// Sessions verifies ID tokens.
func (p *Provider) Sessions() *token.Verifier { return p.idTokens }

// RedirectURL returns the address that must be registered at the provider.
func (p *Provider) RedirectURL() string { return p.publicURL + "/auth/callback" }

// Begin returns the address of the authorization request.
func (p *Provider) Begin(ctx context.Context, attempt login.Attempt) (string, error) {
	client, err := p.oauthClient(ctx)
	if err != nil {
		return "", err
	}
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(attempt.Verifier), oauth2.SetAuthURLParam("nonce", attempt.Nonce)}
	if attempt.Credential != nil {
		// The standard ties offline access to a consent prompt, unless it is granted otherwise.
		// It is where every sign-in asks for it, and Entra ID takes only one prompt.
		prompt := "login consent"
		if p.isAlwaysOffline() {
			prompt = "login"
		}
		client.Scopes = withScope(p.scopes, offlineScope)
		options = append(options, oauth2.SetAuthURLParam("prompt", prompt), oauth2.SetAuthURLParam("max_age", "0"))
	}
	return client.AuthCodeURL(attempt.State, options...), nil
}

func (p *Provider) isAlwaysOffline() bool { return slices.Contains(p.scopes, offlineScope) }

// Finish redeems the code.
func (p *Provider) Finish(ctx context.Context, attempt login.Attempt, response login.Response) (login.Login, error) {
	client, err := p.oauthClient(ctx)
	switch {
	case err != nil:
		return login.Login{}, err
	case response.Error != "":
		return login.Login{}, refusal.BadCredential("the provider answered %.200q", response.Error)
	// All providers share one redirect address, and none may get another's code.
	case response.Issuer != p.config.URL && (response.Issuer != "" || client.metadata.NamesItself):
		return login.Login{}, refusal.BadCredential("the response is not from the provider that was asked")
	case response.Code == "":
		return login.Login{}, refusal.BadCredential("the provider sent no code")
	}
	issued, err := client.redeem(ctx, response.Code, attempt.Verifier)
	if err != nil {
		return login.Login{}, err
	}
	result, err := p.verified(ctx, issued)
	if err != nil {
		return login.Login{}, err
	}
	c := token.Unverified(result.Session)
	switch signedIn := c.Time("auth_time"); {
	case subtle.ConstantTimeCompare([]byte(c.Text("nonce")), []byte(attempt.Nonce)) != 1:
		return login.Login{}, refusal.BadCredential("the ID token is from another sign-in: its nonce is wrong")
	case attempt.Credential != nil && !signedIn.IsZero() && signedIn.Before(attempt.Started.Add(-token.ClockSkew)):
		return login.Login{}, login.ErrNotSignedInAgain
	case result.Refresh == "":
		p.logger.WarnContext(ctx, "a sign-in brought no refresh token, so it ends with its ID token; "+
			"the provider may need offline_access among the scopes", "issuer", p.config.URL, "ends", result.Identity.Expires)
	}
	return result, nil
}

// CheckRefresh has little to check, since refresh tokens reach us only sealed.
func (*Provider) CheckRefresh(_ context.Context, refreshToken string) (time.Time, error) {
	if refreshToken == "" {
		return time.Time{}, refusal.BadCredential("there is no refresh token")
	}
	return time.Now().Add(loginLifetime), nil
}

// Refresh asks for a new ID token.
func (p *Provider) Refresh(ctx context.Context, refreshToken string) (login.Login, error) {
	client, err := p.oauthClient(ctx)
	var issued login.Login
	if err == nil {
		issued, err = client.refresh(ctx, refreshToken)
	}
	if err != nil {
		return login.Login{Tokens: login.Tokens{Refresh: refreshToken}}, err
	}
	return p.verified(ctx, issued)
}

// verified keeps the refresh token even with an error.
func (p *Provider) verified(ctx context.Context, issued login.Login) (_ login.Login, err error) {
	if issued.Session == "" {
		p.logger.WarnContext(ctx, "the provider sent no ID token, so the login ends", "issuer", p.config.URL)
		return issued, refusal.BadCredential("the provider sent no ID token")
	}
	if issued.Verified, err = p.idTokens.VerifyIssued(ctx, issued.Session); err != nil {
		issued.Session = ""
	}
	return issued, refusal.OfService(service, err)
}

// Revoke revokes a refresh token, as in RFC 7009.
func (p *Provider) Revoke(ctx context.Context, refreshToken string) error {
	client, err := p.oauthClient(ctx)
	if err != nil {
		return err
	}
	return client.revoke(ctx, refreshToken)
}

// Logout returns the provider's own logout page, if it has one.
func (p *Provider) Logout(ctx context.Context, tokens login.Tokens) (string, error) {
	client, err := p.oauthClient(ctx)
	if err != nil {
		return "", err
	}
	// An ordinary refresh token ends at that page. Some providers would revoke along with it
	// all that the person has granted, and so their credentials.
	if tokens.Refresh != "" && (p.isAlwaysOffline() || client.metadata.EndSession == "") {
		if err := client.revoke(ctx, tokens.Refresh); err != nil && !errors.Is(err, login.ErrNoRevocation) {
			return "", err
		}
	}
	if client.metadata.EndSession == "" {
		return "", nil
	}
	page, err := url.Parse(client.metadata.EndSession)
	if err != nil {
		return "", err
	}
	query := page.Query()
	query.Set("client_id", p.config.ClientID)
	query.Set("post_logout_redirect_uri", p.publicURL+"/auth/logout")
	if tokens.Session != "" && len(tokens.Session) <= maxHintBytes {
		query.Set("id_token_hint", tokens.Session)
	}
	page.RawQuery = query.Encode()
	return page.String(), nil
}

// CheckClient asks the provider whether it accepts our client ID and secret, with a code that it cannot know.
func (p *Provider) CheckClient(ctx context.Context) error {
	client, err := p.oauthClient(ctx)
	if err == nil {
		_, err = client.redeem(ctx, "mlgate-doctor", oauth2.GenerateVerifier())
	}
	if refusal.IsBadCredential(err) {
		return nil
	}
	return err
}
