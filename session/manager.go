package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

// maxCredentialBytes has room for a token with about a thousand roles.
const maxCredentialBytes = 32 << 10

// A Manager turns credentials into identities. It is safe for concurrent use, and needs no
// closing: it starts goroutines only for single calls to an issuer.
type Manager struct {
	tokens     *verifier
	kubernetes access.TokenAuthenticator
	proxy      trustedProxy
	cookies    cookieJar

	// These are unset without Descope.
	descope    Descope
	logins     *logins
	accessKeys *accessKeys
	profiles   *profiles
}

// New returns a Manager, or an error that names every mistake in config. It calls no issuer.
func New(config Config) (*Manager, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	logger := cmp.Or(config.Logger, slog.Default())
	client := *cmp.Or(config.HTTPClient, http.DefaultClient)
	// A credential goes to its issuer and nowhere else, and one caller's cookies to no other.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	client.Jar = nil

	cookies, err := newCookieJar(config.CookieKeys, !config.InsecureCookies)
	if err != nil {
		return nil, fmt.Errorf("session: CookieKeys: %w", err)
	}
	m := &Manager{
		tokens:     newVerifier(config, &client, logger),
		kubernetes: config.Kubernetes,
		proxy:      newTrustedProxy(config.Proxy),
		cookies:    cookies,
	}
	if config.Descope.enabled() {
		m.descope = config.Descope.withDefaults()
		project := newProject(m.descope, &client, config.ObserveDescope, logger)
		m.tokens.descope = project.issuer
		m.profiles = newProfiles(project, logger)
		m.logins = newLogins(project, m.tokens, m.profiles)
		m.accessKeys = newAccessKeys(project, m.tokens)
	}
	if len(config.CookieKeys) == 0 && (m.descope.enabled() || m.takesPastedTokens()) {
		logger.Warn("no cookie key is set, so a random one is used; set MLGATE_COOKIE_KEYS to keep it across restarts and replicas")
	}
	return m, nil
}

// Authenticate returns who sent r. It sets cookies on w when it refreshes a session, even
// if it then fails, and marks such a response as not to be cached.
func (m *Manager) Authenticate(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
	return m.authenticate(w, r, false)
}

// Renew is like Authenticate, but refreshes a Descope session without waiting for it to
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
	case m.descope.enabled():
		return m.fromDescopeCookies(w, r, renew)
	}
	return m.fromTokenCookie(r)
}

func (m *Manager) fromAuthorization(r *http.Request) (access.Identity, error) {
	values := r.Header["Authorization"]
	if len(values) > 1 {
		return access.Identity{}, badCredential("the request has more than one Authorization header")
	}
	scheme, credential, _ := strings.Cut(values[0], " ")
	switch {
	case strings.EqualFold(scheme, "Bearer"):
		return m.fromBearer(r.Context(), strings.TrimSpace(credential))
	case strings.EqualFold(scheme, "Basic") && m.descope.enabled():
		return m.fromAccessKey(r)
	}
	return access.Identity{}, badCredential("the Authorization header has no bearer token")
}

func (m *Manager) fromBearer(ctx context.Context, token string) (access.Identity, error) {
	v, err := m.tokens.verify(ctx, token)
	switch {
	case err == nil:
		return m.identityOf(v, token), nil
	case errors.Is(err, errOtherIssuer) && m.kubernetes != nil:
		return m.kubernetes.AuthenticateToken(ctx, access.NewToken(token))
	}
	return access.Identity{}, err
}

func (m *Manager) fromAccessKey(r *http.Request) (access.Identity, error) {
	user, key, ok := r.BasicAuth()
	if !ok || user != "descope" {
		return access.Identity{}, badCredential(`basic authentication takes the user "descope" and an access key`)
	}
	v, token, err := m.accessKeys.exchange(r.Context(), strings.TrimSpace(key))
	if err != nil {
		return access.Identity{}, err
	}
	return m.identityOf(v, token), nil
}

// identityOf adds what is not kept with a verified token: the token itself, and labels
// that are learnt elsewhere.
func (m *Manager) identityOf(v *verified, token string) access.Identity {
	id := v.identity
	if v.issuer.selfReview {
		id.Token = access.NewToken(token)
	}
	if v.issuer == m.tokens.descope {
		p := m.profiles.of(id.ID)
		id.Email, id.Name = cmp.Or(id.Email, p.Email), cmp.Or(id.Name, p.Name)
		if m.descope.UsernameClaim == "name" {
			id.Username = id.Name
		}
	}
	id.Username = cmp.Or(id.Username, id.Email, id.ID)
	return id
}

// badCredential makes an error whose text the caller sees. It must not quote the credential.
func badCredential(format string, args ...any) error {
	return fmt.Errorf("%w: %s", access.ErrBadCredential, fmt.Sprintf(format, args...))
}

func isBad(err error) bool { return errors.Is(err, access.ErrBadCredential) }

func checkSize(credential string) error {
	if len(credential) > maxCredentialBytes {
		return refusal.TooLarge("The credential has %d bytes, and the limit is %d. Put fewer roles, tenants or claims in it.",
			len(credential), maxCredentialBytes)
	}
	return nil
}

// checkSecret refuses what could not be a token or key, before it goes into a header.
func checkSecret(secret string) error {
	if secret == "" {
		return badCredential("the token or key is empty")
	}
	if strings.ContainsFunc(secret, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return badCredential("the token or key has a space or another character that none has")
	}
	return checkSize(secret)
}
