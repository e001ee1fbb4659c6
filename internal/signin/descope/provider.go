// Package descope is the [login.Provider] for a Descope project, with its access keys.
package descope

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwk"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/keyset"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// Config is session.Descope, with what that shares with other providers.
type Config struct {
	ProjectID, BaseURL      string
	Audience, UsernameClaim string
	SelfReview              bool
	Client                  Client

	Agents     token.AgentClaims
	HTTPClient *http.Client
	Observer   Observer
	Logger     *slog.Logger
}

// A Provider is one project.
type Provider struct {
	config   Config
	calls    calls
	sessions *token.Verifier
	profiles *profiles
}

// New returns a Provider, and makes no call.
func New(config Config) *Provider {
	host := "api.descope.com"
	// A long project ID has its region in its second to fifth characters.
	if len(config.ProjectID) >= 32 {
		host = "api." + config.ProjectID[1:5] + ".descope.com"
	}
	config.BaseURL = strings.TrimRight(cmp.Or(config.BaseURL, "https://"+host), "/")
	config.UsernameClaim = cmp.Or(config.UsernameClaim, "sub")

	p := &Provider{config: config}
	rules := token.Rules{CheckKind: config.checkKind, Identify: config.identify, Label: p.label, SelfReview: config.SelfReview}
	if config.Client != nil {
		p.calls, rules.CheckSignature = observed{usersClient{config.Client}, config.Observer}, config.Client.Verify
	} else {
		builtIn := &api{client: config.HTTPClient, baseURL: config.BaseURL, projectID: config.ProjectID}
		p.calls = observed{builtIn, config.Observer}
		rules.Keys = keyset.New(access.SourceDescope, func(ctx context.Context) (_ jwk.Set, err error) {
			defer config.Observer.report("keys", time.Now(), &err)
			return builtIn.keys(ctx)
		}, config.Logger)
	}
	p.sessions, p.profiles = token.NewVerifier(rules), newProfiles(p.calls, config.Logger)
	return p
}

// Project returns what Descope's web component needs to know.
func (p *Provider) Project() (id, baseURL string) { return p.config.ProjectID, p.config.BaseURL }

// ID names the project.
func (p *Provider) ID() string { return access.SourceDescope + " " + p.config.ProjectID }

// Sessions verifies session tokens, which also serve as bearer tokens.
func (p *Provider) Sessions() *token.Verifier { return p.sessions }

// Begin has nothing to do, since Descope's flow runs in the login page.
func (*Provider) Begin(context.Context, login.Attempt) (string, error) { return "", nil }

// Finish takes the tokens of a flow. In cookie mode the page gets neither, or one, and the
// request's cookies have the rest.
func (p *Provider) Finish(ctx context.Context, attempt login.Attempt, response login.Response) (result login.Login, err error) {
	result.Session, result.Refresh = response.Given.Session, cmp.Or(response.Given.Refresh, response.InCookies.Refresh)
	if result.Tokens == (login.Tokens{}) {
		if result.Session = response.InCookies.Session; result.Session == "" {
			return result, refusal.BadCredential("no token arrived; in Descope's cookie mode, its cookie domain must cover this host")
		}
	}
	if result.Session != "" {
		if result.Verified, err = p.sessions.Verify(ctx, result.Session); err != nil {
			return login.Login{}, err
		}
	}
	switch err := p.checkHandedOver(ctx, attempt, result); {
	case err == nil && result.Session != "":
		p.profiles.fetch(ctx, result.Identity, result.Refresh)
		result.RefreshBy = response.RefreshBy
		result.Verified, err = p.sessions.Verify(ctx, result.Session) // Now it has its labels.
		return result, err
	case refusal.IsBadCredential(err) && result.Session != "" && response.Given.Refresh == "":
		result.Refresh = "" // There is none, or it is left from another login.
		p.config.Logger.WarnContext(ctx, "a sign-in brought no refresh token, so it ends with its session token; "+
			"in Descope's cookie mode, the cookie domain must cover this host", "user", result.Identity.User, "ends", result.Identity.Expires)
		return result, nil
	default:
		return result, err
	}
}

// checkHandedOver refuses a refresh token that is not from the sign-in that has just ended.
func (p *Provider) checkHandedOver(ctx context.Context, attempt login.Attempt, handed login.Login) error {
	c, err := p.refreshClaims(ctx, handed.Refresh)
	switch {
	case err != nil:
		return err
	case handed.Session != "" && userOf(c) != handed.Identity.ID:
		return refusal.BadCredential("the session token and the refresh token are of different users")
	case attempt.Credential != nil && c.Time("iat").Before(attempt.Started.Add(-token.ClockSkew)):
		return login.ErrNotSignedInAgain
	}
	return nil
}

// CheckRefresh checks the token offline.
func (p *Provider) CheckRefresh(ctx context.Context, refreshToken string) (time.Time, error) {
	c, err := p.refreshClaims(ctx, refreshToken)
	return c.Time("exp"), err
}

func (p *Provider) refreshClaims(ctx context.Context, refreshToken string) (token.Claims, error) {
	if err := token.CheckSecret(refreshToken); err != nil {
		return nil, err
	}
	jwt, _ := token.Parse(refreshToken)
	if !p.config.isRefreshToken(jwt.Claims) {
		return nil, refusal.BadCredential("the refresh token is not one of this Descope project")
	}
	_, err := p.sessions.CheckGenuine(ctx, jwt)
	return jwt.Claims, err
}

// Refresh asks for a new session token.
func (p *Provider) Refresh(ctx context.Context, refreshToken string) (login.Login, error) {
	issued, err := p.calls.refresh(ctx, refreshToken)
	result := login.Login{Tokens: login.Tokens{Refresh: refreshToken}}
	if issued.Refresh != "" {
		if token.CheckSecret(issued.Refresh) == nil && p.config.isRefreshToken(token.Unverified(issued.Refresh)) {
			result.Refresh = issued.Refresh
		} else if err == nil {
			err = errors.New("the response from Descope has an unusable refresh token")
		}
	}
	if err == nil {
		result.Verified, err = p.sessions.VerifyIssued(ctx, issued.Session)
	}
	if err != nil {
		return result, err
	}
	result.Session, result.RefreshBy, result.Ends = issued.Session, issued.RefreshBy, token.Unverified(result.Refresh).Time("exp")
	// Only here is the refresh token sure not to be spent.
	p.profiles.fetchIfMissing(ctx, result.Identity, result.Refresh)
	return result, nil
}

// Revoke takes a token that Descope refuses for one that has ended already.
func (p *Provider) Revoke(ctx context.Context, refreshToken string) error {
	if err := p.calls.Logout(ctx, refreshToken); !refusal.IsBadCredential(err) {
		return err
	}
	return nil
}

// Logout revokes the refresh token, if there is one.
func (p *Provider) Logout(ctx context.Context, tokens login.Tokens) (string, error) {
	if tokens.Refresh == "" {
		return "", nil
	}
	return "", p.Revoke(ctx, tokens.Refresh)
}

func (p *Provider) label(id access.Identity) access.Identity {
	known := p.profiles.of(id.ID)
	id.Email, id.Name = cmp.Or(id.Email, known.Email), cmp.Or(id.Name, known.Name)
	if p.config.UsernameClaim == "name" {
		id.Username = id.Name
	}
	return id
}
