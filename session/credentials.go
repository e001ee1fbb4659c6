package session

import (
	"net/http"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/login"
)

const maxCredentialLifetime = 30 * 24 * time.Hour

var errCredentialsOff = refusal.Denied("Personal credentials are turned off on this server. Ask an administrator for a service account.")

// A CredentialRequest asks for a personal credential, with which code acts as the person.
type CredentialRequest struct {
	// Lifetime may be up to 30 days. The provider's own limit can shorten it.
	Lifetime time.Duration
	// Namespace and ReadOnly are as in [access.PersonalCredential].
	Namespace string
	ReadOnly  bool
	// Next comes back in the [CallbackResult].
	Next string
}

// CanMakeCredential returns nil if r is from a browser that may ask for a personal credential,
// and else an error that says why not. It does not verify the browser's login.
func (m *Manager) CanMakeCredential(r *http.Request) error {
	if m.personal == nil {
		return errCredentialsOff
	}
	if logins, _ := m.loginOf(r); logins == nil || len(r.Header["Authorization"]) > 0 || m.proxy.vouchesFor(r) {
		return refusal.Denied("Only a browser that has signed in with Descope or an OIDC provider can make a personal credential. " +
			"Ask an administrator for a service account.")
	}
	return nil
}

// BeginCredential starts the second sign-in that a personal credential needs, which ends in
// [Manager.Callback]. For an OIDC provider it returns where to send the browser. For Descope,
// location is empty: a page must run the flow, and post its result with state.
func (m *Manager) BeginCredential(w http.ResponseWriter, r *http.Request, request CredentialRequest) (location, state string, err error) {
	if request.Lifetime <= 0 || request.Lifetime > maxCredentialLifetime {
		return "", "", refusal.Invalid("A personal credential can last up to 30 days.")
	}
	if err := m.CanMakeCredential(r); err != nil {
		return "", "", err
	}
	logins, held := m.loginOf(r)
	id, err := logins.Authenticate(w, r, held, false)
	if err != nil {
		return "", "", err
	}
	attempt := login.NewAttempt(logins.Provider, request.Next)
	attempt.Credential = &login.CredentialOrder{
		User: id.User, Lifetime: request.Lifetime,
		Limits: access.PersonalCredential{Namespace: request.Namespace, ReadOnly: request.ReadOnly},
	}
	if logins == m.descope {
		attempt.Credential.BrowserRefresh = held.Refresh
	}
	location, err = m.begin(w, r, logins.Provider, attempt)
	return location, attempt.State, err
}

func (m *Manager) finishCredential(w http.ResponseWriter, r *http.Request, logins *login.Browsers, attempt login.Attempt, response login.Response) (CallbackResult, error) {
	if m.personal == nil {
		return CallbackResult{}, errCredentialsOff
	}
	// A script can read the response to its own request, but cannot set this header.
	if destination := r.Header.Get("Sec-Fetch-Dest"); destination != "" && destination != "document" {
		return CallbackResult{}, refusal.Denied("A credential is shown only in a page of its own, and never to a script.")
	}
	refreshToken, err := logins.SignInAgain(w, r, attempt, response)
	if err != nil {
		return CallbackResult{}, err
	}
	credential, id, err := m.personal.Make(r.Context(), logins.Provider, refreshToken, *attempt.Credential)
	return CallbackResult{Identity: id, Credential: access.NewToken(credential)}, err
}

// RevokeCredential ends the personal credential in r's Authorization header: on this replica at
// once, and on others within the lifetime of a session token.
func (m *Manager) RevokeCredential(r *http.Request) error {
	if m.personal == nil {
		return errCredentialsOff
	}
	_, credential, _, err := readAuthorization(r)
	if err != nil {
		return err
	}
	return m.personal.Revoke(r.Context(), credential)
}
