package session

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/personal"
)

const pastedTokenLifetime = 12 * time.Hour

// A LoginPage is what such a page needs to know. Package loginui serves one.
type LoginPage struct {
	// State goes back in the [Handover].
	State string
	// ProjectID and BaseURL are for Descope's web component. They are empty without Descope.
	ProjectID, BaseURL string
	// Issuers have the Name and URL of each that signs browsers in, by [Manager.BeginRedirect].
	Issuers []Issuer
	// Token reports whether the page should ask for a bearer token instead.
	Token bool
}

// A Handover is what a login page obtained.
type Handover struct {
	// State is from the page's [LoginPage].
	State string
	// SessionToken and RefreshToken are what Descope's component gave the page. In Descope's
	// cookie mode it gives neither, or one, and the request's cookies have the rest.
	SessionToken, RefreshToken access.Token
	// RefreshCookie and NextRefresh are its cookieName and nextRefreshSeconds, if it gave those.
	RefreshCookie string
	NextRefresh   time.Duration
	// Token is a bearer token, for where [LoginPage.Token] is set.
	Token access.Token
}

// BeginSignIn sets a cookie that ties a later [Manager.SignIn] to this browser, so that
// nobody can sign it in to an account of their choosing. All its tabs share that state.
func (m *Manager) BeginSignIn(w http.ResponseWriter, r *http.Request) (LoginPage, error) {
	state, ok := m.pageState.Read(r)
	if !ok {
		state = rand.Text()
	}
	if err := m.pageState.Write(w, r, state, time.Now().Add(login.AttemptLifetime)); err != nil {
		return LoginPage{}, err
	}
	page := LoginPage{State: state, Issuers: slices.Clone(m.offered), Token: m.takesPastedTokens()}
	if project := m.bearers.descope; project != nil {
		page.ProjectID, page.BaseURL = project.Project()
	}
	return page, nil
}

// SignIn verifies what a login page hands over, and sets the session's cookies.
func (m *Manager) SignIn(w http.ResponseWriter, r *http.Request, handover Handover) (access.Identity, error) {
	state, ok := m.pageState.Read(r)
	if !ok || subtle.ConstantTimeCompare([]byte(state), []byte(handover.State)) != 1 {
		return access.Identity{}, login.ErrNoAttempt
	}
	switch pasted := strings.TrimSpace(handover.Token.Reveal()); {
	case m.descope != nil && handover.Token.IsZero():
		return m.signIn(w, r, m.descope, login.Attempt{}, login.Response{
			Given:         login.Tokens{Session: handover.SessionToken.Reveal(), Refresh: handover.RefreshToken.Reveal()},
			RefreshCookie: handover.RefreshCookie, RefreshBy: login.After(handover.NextRefresh.Seconds()),
		})
	case m.takesPastedTokens() && !personal.Is(pasted):
		return m.signInWithToken(w, r, pasted)
	}
	return access.Identity{}, refusal.BadCredential("signing in with a token is not offered here")
}

// SignOut is [Manager.BeginSignOut] for a caller that cannot redirect the browser. That leaves
// the person signed in at an OIDC provider.
func (m *Manager) SignOut(w http.ResponseWriter, r *http.Request) error {
	_, err := m.BeginSignOut(w, r)
	return err
}

// BeginSignOut removes the session's cookies and ends its login. For an OIDC provider it may
// return an address, where the browser must go to finish that, and from where it comes back to
// /auth/logout. With an error the cookies are removed all the same, but the provider could not be told.
func (m *Manager) BeginSignOut(w http.ResponseWriter, r *http.Request) (location string, err error) {
	m.pageState.Remove(w, r)
	m.pastedToken.Remove(w, r)
	for _, logins := range m.logins {
		logins.Cookies.Remove(w, r)
		if held := logins.Cookies.Read(r); held != (login.Tokens{}) {
			// People close the tab as soon as they have clicked.
			page, failure := logins.SignOut(context.WithoutCancel(r.Context()), held)
			if err = errors.Join(err, failure); page != "" {
				location = page
			}
		}
	}
	return location, err
}

func (m *Manager) takesPastedTokens() bool {
	return len(m.logins) == 0 && (m.bearers.kubernetes != nil || len(m.bearers.verifiers) > 0)
}

// signIn leaves the browser with one login.
func (m *Manager) signIn(w http.ResponseWriter, r *http.Request, with *login.Browsers, attempt login.Attempt, response login.Response) (access.Identity, error) {
	id, err := with.SignIn(w, r, attempt, response)
	if err != nil {
		return access.Identity{}, err
	}
	for _, other := range m.logins {
		// The cookies of one OIDC provider have just replaced those of any other.
		if (other == m.descope) != (with == m.descope) {
			other.Cookies.Remove(w, r)
		}
	}
	return id, nil
}

func (m *Manager) signInWithToken(w http.ResponseWriter, r *http.Request, token string) (access.Identity, error) {
	id, err := m.bearers.authenticate(r.Context(), token)
	if err != nil {
		return access.Identity{}, err
	}
	if err := m.pastedToken.Write(w, r, token, time.Now().Add(pastedTokenLifetime)); err != nil {
		return access.Identity{}, err
	}
	return id, nil
}
