package session

import (
	"context"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cookie"
	"github.com/mlgate/mlgate/internal/signin/descope"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/personal"
)

// A Manager turns credentials into identities. It is safe for concurrent use, and needs no
// closing: it starts goroutines only for single calls to an issuer.
type Manager struct {
	bearers    *bearerTokens
	accessKeys *descope.AccessKeys   // Nil without Descope.
	personal   *personal.Credentials // Nil if they are disabled.
	proxy      trustedProxy

	// logins has one element for each of offered, and then descope if that is set.
	logins   []*login.Browsers
	descope  *login.Browsers
	offered  []Issuer
	attempts login.Attempts
	// pageState is what a hand-over must match. pastedToken is for where there is no provider.
	pageState, pastedToken cookie.Sealed[string]
}

// Authenticate returns who sent r. It sets cookies on w when it refreshes a session, even
// if it then fails, and marks such a response as not to be cached.
func (m *Manager) Authenticate(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
	return m.authenticate(w, r, false)
}

// Renew is like Authenticate, but refreshes a browser's session without waiting for it to
// expire. Other credentials cannot be renewed, and keep their expiry.
func (m *Manager) Renew(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
	return m.authenticate(w, r, true)
}

// CredentialHeaders returns the headers in which a proxy names callers: the configured ones
// and the defaults, even if no proxy is trusted. Remove them before passing a request on.
func (m *Manager) CredentialHeaders() []string { return m.proxy.allHeaders() }

func (m *Manager) authenticate(w http.ResponseWriter, r *http.Request, renew bool) (access.Identity, error) {
	switch {
	case len(r.Header["Authorization"]) > 0:
		return m.fromAuthorization(r)
	case m.proxy.vouchesFor(r):
		return m.proxy.identity(r)
	}
	if logins, held := m.loginOf(r); logins != nil {
		return logins.Authenticate(w, r, held, renew)
	}
	if token, ok := m.pastedToken.Read(r); ok && len(m.logins) == 0 {
		return m.bearers.authenticate(r.Context(), token)
	}
	return access.Identity{}, access.ErrNoCredential
}

// loginOf returns the tokens in r's cookies and who keeps them, or nil.
func (m *Manager) loginOf(r *http.Request) (*login.Browsers, login.Tokens) {
	for _, logins := range m.logins {
		if held := logins.Cookies.Read(r); held != (login.Tokens{}) {
			return logins, held
		}
	}
	return nil, login.Tokens{}
}

func (m *Manager) fromAuthorization(r *http.Request) (access.Identity, error) {
	user, secret, isBasic, err := readAuthorization(r)
	switch {
	case err != nil:
		return access.Identity{}, err
	case personal.Is(secret):
		return m.fromPersonalCredential(r.Context(), secret)
	case !isBasic:
		return m.bearers.authenticate(r.Context(), secret)
	case m.accessKeys == nil:
		return access.Identity{}, refusal.BadCredential("basic authentication takes a personal credential as its password")
	case user != "descope":
		return access.Identity{}, refusal.BadCredential(`basic authentication takes a personal credential, or the user "descope" and an access key`)
	}
	return m.accessKeys.Authenticate(r.Context(), secret)
}

func (m *Manager) fromPersonalCredential(ctx context.Context, credential string) (access.Identity, error) {
	if m.personal == nil {
		return access.Identity{}, refusal.BadCredential("personal credentials are turned off on this server")
	}
	return m.personal.Authenticate(ctx, credential)
}

func readAuthorization(r *http.Request) (user, secret string, isBasic bool, _ error) {
	if len(r.Header["Authorization"]) > 1 {
		return "", "", false, refusal.BadCredential("the request has more than one Authorization header")
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		if user, secret, isBasic = r.BasicAuth(); !isBasic {
			return "", "", false, refusal.BadCredential("the Authorization header has no bearer token")
		}
	}
	return user, strings.TrimSpace(secret), isBasic, nil
}
