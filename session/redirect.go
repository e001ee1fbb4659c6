package session

import (
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/login"
)

// maxCallbackBytes has room for two tokens at their limit.
const maxCallbackBytes = 128 << 10

// A CallbackResult is what came of a trip to a provider.
type CallbackResult struct {
	Identity access.Identity
	// Next is what was given when it began.
	Next string
	// Credential is set if it began with [Manager.BeginCredential]. Show it only in a page with
	// "Cross-Origin-Opener-Policy: same-origin", which no other page of the site can read.
	Credential access.Token
}

// BeginRedirect starts a sign-in with one of [LoginPage.Issuers], by its name. It returns where
// to send the browser, which comes back to [Manager.Callback].
func (m *Manager) BeginRedirect(w http.ResponseWriter, r *http.Request, issuer, next string) (location string, err error) {
	i := slices.IndexFunc(m.offered, func(offered Issuer) bool { return offered.Name == issuer })
	if i < 0 {
		return "", refusal.Invalid("No provider named %.80q signs people in here.", issuer)
	}
	provider := m.logins[i].Provider
	return m.begin(w, r, provider, login.NewAttempt(provider, next))
}

func (m *Manager) begin(w http.ResponseWriter, r *http.Request, provider login.Provider, attempt login.Attempt) (location string, err error) {
	if location, err = provider.Begin(r.Context(), attempt); err != nil {
		return "", err
	}
	return location, m.attempts.Save(w, r, attempt)
}

// Callback serves the return from a provider: an OIDC provider's redirect, or the form in which
// a page posts state, sessionJwt, refreshJwt and cookieName from Descope's flow. It sets the
// session's cookies or makes a credential, and writes nothing else.
func (m *Manager) Callback(w http.ResponseWriter, r *http.Request) (result CallbackResult, err error) {
	state, response, err := readCallback(w, r)
	if err != nil {
		return result, err
	}
	attempt, err := m.attempts.Find(r, state)
	i := slices.IndexFunc(m.logins, func(l *login.Browsers) bool { return l.Provider.ID() == attempt.Provider })
	if err != nil || i < 0 {
		return result, login.ErrNoAttempt
	}
	if attempt.Credential != nil {
		result, err = m.finishCredential(w, r, m.logins[i], attempt, response)
	} else {
		result.Identity, err = m.signIn(w, r, m.logins[i], attempt, response)
	}
	// After an outage, the code may still be good for a reload.
	if err == nil || refusal.From(err).Status < http.StatusInternalServerError {
		m.attempts.Forget(w, r, attempt)
	}
	result.Next = attempt.Next
	return result, err
}

func readCallback(w http.ResponseWriter, r *http.Request) (state string, _ login.Response, _ error) {
	if r.Method != http.MethodPost {
		query := r.URL.Query()
		response := login.Response{Code: query.Get("code"), Issuer: query.Get("iss")}
		if code := query.Get("error"); code != "" {
			response.Error = strings.TrimSuffix(code+": "+query.Get("error_description"), ": ")
		}
		return query.Get("state"), response, nil
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxCallbackBytes)
	if err := r.ParseForm(); err != nil {
		return "", login.Response{}, refusal.Invalid("A sign-in must be a form of up to %d bytes.", maxCallbackBytes)
	}
	form := r.PostForm
	given := login.Tokens{Session: form.Get("sessionJwt"), Refresh: form.Get("refreshJwt")}
	return form.Get("state"), login.Response{Given: given, RefreshCookie: form.Get("cookieName")}, nil
}
