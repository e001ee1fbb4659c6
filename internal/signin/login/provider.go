// Package login keeps people signed in, with any [Provider]: it refreshes their sessions, and
// ends them. It stores nothing but cookies, so any replica can serve any request.
package login

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/mlgate/mlgate/internal/signin/token"
)

// ErrNoRevocation reports a provider that cannot revoke a refresh token.
var ErrNoRevocation = errors.New("the provider has no revocation endpoint")

// A Provider signs people in. An error wraps access.ErrBadCredential if the provider refused,
// and any other is an outage. It must be safe for concurrent use.
type Provider interface {
	// ID changes if the provider's tokens would go to someone else. What is sealed is bound to it.
	ID() string
	// Sessions verifies the provider's session tokens.
	Sessions() *token.Verifier

	// Begin returns where the browser must go, or "" if the provider's form runs in our page.
	Begin(ctx context.Context, attempt Attempt) (location string, err error)
	// Finish verifies what the browser came back with. The login may lack either of its tokens.
	Finish(ctx context.Context, attempt Attempt, response Response) (Login, error)

	// CheckRefresh refuses a forged refresh token with no call, and returns when it ends at the latest.
	CheckRefresh(ctx context.Context, refreshToken string) (time.Time, error)
	// Refresh is never retried: with rotation, a token that is sent twice looks stolen. Even
	// with an error, the login has the refresh token to use from now on.
	Refresh(ctx context.Context, refreshToken string) (Login, error)
	// Revoke ends a refresh token, or returns [ErrNoRevocation].
	Revoke(ctx context.Context, refreshToken string) error
	// Logout ends a browser's login. It may return an address that the browser must visit for that.
	Logout(ctx context.Context, tokens Tokens) (location string, err error)
}

// Tokens are what a browser holds of a login. Either may be missing.
type Tokens struct {
	Session, Refresh string
}

// A Login is what a sign-in or a refresh gives.
type Login struct {
	Tokens
	// Verified is what the session token says.
	token.Verified
	// RefreshBy is when the provider wants to hear of an active user again, lest it end the
	// login. Ends is when the refresh token does. Each is zero if the provider does not say.
	RefreshBy, Ends time.Time
}

// due returns when to refresh.
func (l Login) due() time.Time { return Earliest(l.Due, l.RefreshBy) }

// Earliest returns t, or limit if that is set and comes first.
func Earliest(t, limit time.Time) time.Time {
	if !limit.IsZero() && limit.Before(t) {
		return limit
	}
	return t
}

// After returns the time that is some seconds away, or the zero time if a provider gave none.
func After(seconds float64) time.Time {
	const tenYears = 10 * 365 * 24 * 3600
	if !(seconds > 0) {
		return time.Time{}
	}
	return time.Now().Add(time.Duration(min(seconds, tenYears) * float64(time.Second)))
}

// A Response is what a browser brings back from a provider.
type Response struct {
	// Code, Issuer and Error are the parameters of an OAuth redirect.
	Code, Issuer, Error string

	// Given are the tokens that a form in our page has produced, and InCookies those that the
	// provider may have set instead. RefreshCookie is the name of one that it has renamed.
	Given, InCookies Tokens
	RefreshCookie    string
	// RefreshBy is as in a [Login].
	RefreshBy time.Time
}

// Cookies keep one provider's logins in browsers.
type Cookies interface {
	Read(r *http.Request) Tokens
	Write(w http.ResponseWriter, r *http.Request, login Login) error
	WriteRefresh(w http.ResponseWriter, r *http.Request, refreshToken string)
	Remove(w http.ResponseWriter, r *http.Request)
}
