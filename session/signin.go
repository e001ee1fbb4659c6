package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"net/http"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	stateLifetime       = time.Hour
	pastedTokenLifetime = 12 * time.Hour
)

// A LoginPage is what such a page needs to know. Package loginui serves one.
type LoginPage struct {
	// State goes back in the [Handover].
	State string
	// ProjectID and BaseURL are for Descope's web component. They are empty without Descope.
	ProjectID, BaseURL string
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
	// Token is a bearer token, for where [LoginPage.Token] is set.
	Token access.Token
}

// BeginSignIn sets a cookie that ties a later [Manager.SignIn] to this browser, so that
// nobody can sign it in to an account of their choosing. All its tabs share that state.
func (m *Manager) BeginSignIn(w http.ResponseWriter, r *http.Request) (LoginPage, error) {
	state, ok := readSealed[string](m.cookies, r, stateCookie)
	if !ok {
		state = rand.Text()
	}
	if err := writeSealed(m.cookies, w, r, stateCookie, state, time.Now().Add(stateLifetime)); err != nil {
		return LoginPage{}, err
	}
	return LoginPage{State: state, ProjectID: m.descope.ProjectID, BaseURL: m.descope.BaseURL, Token: m.takesPastedTokens()}, nil
}

// SignIn verifies what a login page hands over, and sets the session's cookies.
func (m *Manager) SignIn(w http.ResponseWriter, r *http.Request, handover Handover) (access.Identity, error) {
	state, ok := readSealed[string](m.cookies, r, stateCookie)
	if !ok || subtle.ConstantTimeCompare([]byte(state), []byte(handover.State)) != 1 {
		return access.Identity{}, refusal.Denied("This sign-in was not started in this browser, or it took too long. " +
			"Check that cookies are allowed and that the address starts with https, then try again.")
	}
	switch {
	case m.descope.enabled() && handover.Token.IsZero():
		return m.signInWithDescope(w, r, tokenPair{handover.SessionToken.Reveal(), handover.RefreshToken.Reveal()})
	case m.takesPastedTokens():
		return m.signInWithToken(w, r, strings.TrimSpace(handover.Token.Reveal()))
	}
	return access.Identity{}, badCredential("signing in with a token is not offered here")
}

// SignOut removes the session's cookies and revokes its refresh token. If it returns an
// error, the cookies are removed all the same, but Descope could not be told.
func (m *Manager) SignOut(w http.ResponseWriter, r *http.Request) error {
	for _, name := range allCookies {
		m.cookies.remove(w, r, name)
	}
	if !m.descope.enabled() {
		return nil
	}
	// People close the tab as soon as they have clicked.
	return m.logins.end(context.WithoutCancel(r.Context()), m.heldTokens(r))
}

func (m *Manager) takesPastedTokens() bool {
	return !m.descope.enabled() && (m.kubernetes != nil || len(m.tokens.oidc) > 0)
}

func (m *Manager) signInWithDescope(w http.ResponseWriter, r *http.Request, given tokenPair) (access.Identity, error) {
	ctx, inCookies := r.Context(), m.heldTokens(r)
	tokens := tokenPair{given.session, cmp.Or(given.refresh, inCookies.refresh)}
	if tokens == (tokenPair{}) {
		if tokens.session = inCookies.session; tokens.session == "" {
			return access.Identity{}, badCredential("no token arrived; in Descope's cookie mode, its cookie domain must cover this host")
		}
	}
	if tokens.session == "" {
		return m.refresh(w, r, tokens)
	}
	v, err := m.verifyCookie(r, tokens.session)
	if err != nil {
		return access.Identity{}, err
	}
	tokens.refresh = m.logins.newest(tokens).refresh
	switch err := m.checkSameUser(ctx, v, tokens.refresh); {
	case err == nil:
		m.profiles.fetch(ctx, v.identity, tokens.refresh)
	case isBad(err) && given.refresh == "":
		tokens.refresh = "" // There is none, or it is left from another login.
	default:
		return access.Identity{}, err
	}
	return m.keepLogin(w, r, v, tokens)
}

func (m *Manager) checkSameUser(ctx context.Context, v *verified, refreshToken string) error {
	c, err := m.tokens.verifyRefresh(ctx, refreshToken)
	switch {
	case err != nil:
		return err
	case c.descopeUser() != v.identity.ID:
		return badCredential("the session token and the refresh token are of different users")
	case m.logins.hasEnded(refreshToken):
		return errLoginEnded
	}
	return nil
}

func (m *Manager) signInWithToken(w http.ResponseWriter, r *http.Request, token string) (access.Identity, error) {
	id, err := m.fromBearer(r.Context(), token)
	if err != nil {
		return access.Identity{}, err
	}
	if err := writeSealed(m.cookies, w, r, tokenCookie, token, time.Now().Add(pastedTokenLifetime)); err != nil {
		return access.Identity{}, err
	}
	return id, nil
}
