package session

import (
	"net/http"
	"time"

	"github.com/mlgate/mlgate/access"
)

// No failure here removes a cookie. The request may be a late one, from before a sign-in in
// another tab, and the response would then remove the new login's cookies.

func (m *Manager) fromDescopeCookies(w http.ResponseWriter, r *http.Request, renew bool) (access.Identity, error) {
	held := m.heldTokens(r)
	if held == (tokenPair{}) {
		return access.Identity{}, access.ErrNoCredential
	}
	if user, ok := readSealed[profile](m.cookies, r, profileCookie); ok {
		m.profiles.remember(user)
	}
	v, err := m.verifyCookie(r, held.session)
	switch {
	case err != nil && (!isBad(err) || held.refresh == ""):
		return access.Identity{}, err
	case err == nil && (held.refresh == "" || !renew && time.Now().Before(v.due)):
		return m.identityOf(v, held.session), nil
	}
	id, err := m.refresh(w, r, held)
	if err != nil && !renew && v != nil && time.Now().Before(v.identity.Expires) {
		return m.identityOf(v, held.session), nil // It was early, and can wait.
	}
	return id, err
}

func (m *Manager) fromTokenCookie(r *http.Request) (access.Identity, error) {
	token, ok := readSealed[string](m.cookies, r, tokenCookie)
	if !ok {
		return access.Identity{}, access.ErrNoCredential
	}
	return m.fromBearer(r.Context(), token)
}

func (m *Manager) heldTokens(r *http.Request) tokenPair {
	return tokenPair{m.cookies.read(r, sessionCookie), m.cookies.read(r, refreshCookie)}
}

func (m *Manager) verifyCookie(r *http.Request, sessionToken string) (*verified, error) {
	if m.logins.hasEnded(sessionToken) {
		return nil, errLoginEnded
	}
	return m.tokens.verifySession(r.Context(), sessionToken)
}

func (m *Manager) refresh(w http.ResponseWriter, r *http.Request, held tokenPair) (access.Identity, error) {
	current, err := m.logins.renew(r.Context(), held)
	var v *verified
	if err == nil {
		v, err = m.tokens.verifyIssued(r.Context(), current.session)
	}
	if err != nil {
		if current.refresh != held.refresh {
			m.writeToken(w, r, refreshCookie, current.refresh)
		}
		return access.Identity{}, err
	}
	return m.keepLogin(w, r, v, current)
}

// keepLogin sets the cookies of a verified login.
func (m *Manager) keepLogin(w http.ResponseWriter, r *http.Request, v *verified, tokens tokenPair) (access.Identity, error) {
	m.writeToken(w, r, sessionCookie, tokens.session)
	expires := v.identity.Expires
	if tokens.refresh == "" {
		m.cookies.remove(w, r, refreshCookie) // It would refresh into an earlier user's login.
	} else {
		expires = m.writeToken(w, r, refreshCookie, tokens.refresh)
	}
	if user := m.profiles.of(v.identity.ID); user != (profile{}) {
		if err := writeSealed(m.cookies, w, r, profileCookie, user, expires); err != nil {
			return access.Identity{}, err
		}
	}
	return m.identityOf(v, tokens.session), nil
}

// writeToken sets a cookie that lasts as long as its token, and returns when that is.
func (m *Manager) writeToken(w http.ResponseWriter, r *http.Request, name, token string) time.Time {
	expires := unverifiedClaims(token).time("exp")
	m.cookies.write(w, r, name, token, expires)
	return expires
}
