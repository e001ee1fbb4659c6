package login

import (
	"context"
	"net/http"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cookie"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// Browsers keeps the logins of one provider in browsers' cookies. It is safe for concurrent use.
//
// No failure removes a cookie. The request may be a late one, from before a sign-in in
// another tab, and the response would then remove the new login's cookies.
type Browsers struct {
	Provider  Provider
	Cookies   Cookies
	refresher *refresher
}

// NewBrowsers returns Browsers that have seen no login yet.
func NewBrowsers(provider Provider, cookies Cookies) *Browsers {
	return &Browsers{provider, cookies, newRefresher(provider)}
}

// Authenticate returns whose login r has, which is held. It refreshes the session if that is
// due, or if renew is set.
func (b *Browsers) Authenticate(w http.ResponseWriter, r *http.Request, held Tokens, renew bool) (access.Identity, error) {
	v, err := b.verify(r.Context(), held.Session)
	switch {
	case err != nil && (!refusal.IsBadCredential(err) || held.Refresh == ""):
		return access.Identity{}, err
	case err == nil && (held.Refresh == "" || !renew && time.Now().Before(v.Due)):
		return identityOf(Login{Tokens: held, Verified: v}), nil
	}
	id, err := b.refresh(w, r, held)
	if err != nil && !renew && time.Now().Before(v.Identity.Expires) {
		return identityOf(Login{Tokens: held, Verified: v}), nil // It was early, and can wait.
	}
	return id, err
}

// SignIn finishes an attempt, and gives the browser its login.
func (b *Browsers) SignIn(w http.ResponseWriter, r *http.Request, attempt Attempt, response Response) (access.Identity, error) {
	login, err := b.finish(r, attempt, response)
	if err != nil {
		return access.Identity{}, err
	}
	return b.adopt(w, r, login)
}

// SignInAgain finishes an attempt for a credential. It returns a refresh token that the browser
// does not hold, and that its logout therefore leaves alone.
func (b *Browsers) SignInAgain(w http.ResponseWriter, r *http.Request, attempt Attempt, response Response) (refreshToken string, err error) {
	login, err := b.finish(r, attempt, response)
	switch earlier := attempt.Credential.BrowserRefresh; {
	case err != nil:
		return "", err
	case login.Refresh == "":
		return "", refusal.Denied("The provider gave no refresh token, which a credential needs. Ask an administrator to allow offline access.")
	case login.Refresh == earlier:
		return "", ErrNotSignedInAgain
	case earlier == "" || response.Given.Refresh != "":
		return login.Refresh, nil
	default:
		// The provider has put the new login in the browser's cookies, so the credential gets the old one.
		id, err := b.adopt(w, r, login)
		if err == nil && id.User != attempt.Credential.User {
			err = ErrOtherUser
		}
		return earlier, err
	}
}

// These refuse a credential.
var (
	ErrNotSignedInAgain = refusal.Denied("A credential needs a sign-in of its own, and the provider did not ask you for one.")
	ErrOtherUser        = refusal.Denied("You signed in again as someone else, so no credential was made.")
)

// SignOut ends a login, and may return an address that the browser must visit for that.
func (b *Browsers) SignOut(ctx context.Context, held Tokens) (location string, err error) {
	return b.refresher.end(ctx, held)
}

func (b *Browsers) finish(r *http.Request, attempt Attempt, response Response) (Login, error) {
	if b.refresher.hasEnded(response.Given.Refresh) {
		return Login{}, errLoginEnded
	}
	response.InCookies = b.Cookies.Read(r)
	if renamed := (cookie.Jar{}).Read(r, response.RefreshCookie); renamed != "" {
		response.InCookies.Refresh = renamed
	}
	for _, tokens := range []*Tokens{&response.Given, &response.InCookies} {
		if tokens.Refresh = b.refresher.newest(*tokens).Refresh; b.refresher.hasEnded(tokens.Refresh) {
			tokens.Refresh = ""
		}
	}
	login, err := b.Provider.Finish(r.Context(), attempt, response)
	if err == nil && b.refresher.hasEnded(login.Session) {
		return Login{}, errLoginEnded
	}
	return login, err
}

func (b *Browsers) adopt(w http.ResponseWriter, r *http.Request, login Login) (access.Identity, error) {
	if login.Session == "" {
		return b.refresh(w, r, login.Tokens)
	}
	return b.keep(w, r, login)
}

func (b *Browsers) verify(ctx context.Context, sessionToken string) (token.Verified, error) {
	if b.refresher.hasEnded(sessionToken) {
		return token.Verified{}, errLoginEnded
	}
	return b.Provider.Sessions().Verify(ctx, sessionToken)
}

func (b *Browsers) refresh(w http.ResponseWriter, r *http.Request, held Tokens) (access.Identity, error) {
	current, err := b.refresher.renew(r.Context(), held)
	if err == nil { // It may be an earlier result, whose key has been revoked since.
		current.Verified, err = b.Provider.Sessions().VerifyIssued(r.Context(), current.Session)
	}
	if err != nil {
		if current.Refresh != held.Refresh {
			b.Cookies.WriteRefresh(w, r, current.Refresh)
		}
		return access.Identity{}, err
	}
	return b.keep(w, r, current)
}

func (b *Browsers) keep(w http.ResponseWriter, r *http.Request, login Login) (access.Identity, error) {
	if err := b.Cookies.Write(w, r, login); err != nil {
		return access.Identity{}, err
	}
	return identityOf(login), nil
}

func identityOf(login Login) access.Identity {
	id := login.Identity
	id.Renewable = login.Refresh != ""
	return id
}
