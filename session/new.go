package session

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/signin/cookie"
	"github.com/mlgate/mlgate/internal/signin/descope"
	"github.com/mlgate/mlgate/internal/signin/fetch"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/oidc"
	"github.com/mlgate/mlgate/internal/signin/personal"
	"github.com/mlgate/mlgate/internal/signin/seal"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// New returns a Manager, or an error that names every mistake in config. It calls no issuer.
func New(config Config) (*Manager, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	hasKeys := len(config.CookieKeys) > 0
	if !hasKeys {
		config.CookieKeys = []string{rand.Text() + rand.Text()}
	}
	config.Logger, config.HTTPClient = cmp.Or(config.Logger, slog.Default()), fetch.Client(config.HTTPClient)

	m := &Manager{
		bearers: &bearerTokens{kubernetes: config.Kubernetes, byIssuer: map[string]*token.Verifier{}},
		proxy:   newTrustedProxy(config.Proxy),
	}
	if err := m.setUp(config); err != nil {
		return nil, fmt.Errorf("session: CookieKeys: %w", err)
	}
	if !hasKeys && (len(m.logins) > 0 || m.takesPastedTokens()) {
		config.Logger.Warn("no cookie key is set, so a random one is used; set MLGATE_COOKIE_KEYS to keep logins and personal credentials across restarts and replicas")
	}
	return m, nil
}

func (m *Manager) setUp(config Config) error {
	jar := cookie.Jar{Secure: !config.InsecureCookies}
	box, err := seal.New(config.CookieKeys)
	if err != nil {
		return err
	}
	m.attempts = login.Attempts{Jar: cookie.Jar{Secure: jar.Secure, Path: config.authPath()}, Box: box}
	var stateErr, tokenErr error
	m.pageState, stateErr = cookie.NewSealed[string](jar, "mlgate_login", config.CookieKeys)
	m.pastedToken, tokenErr = cookie.NewSealed[string](jar, "mlgate_token", config.CookieKeys)

	for _, issuer := range config.Issuers {
		m.addIssuer(config, issuer, jar, box)
	}
	// Descope's cookies come last, since a sign-in at a sibling host may have set them.
	if config.Descope.enabled() {
		err = m.addDescope(config, jar)
	}
	if !config.DisablePersonalCredentials {
		var providers []login.Provider
		for _, logins := range m.logins {
			providers = append(providers, logins.Provider)
		}
		m.personal = personal.New(box, providers, config.Logger)
	}
	return errors.Join(err, stateErr, tokenErr)
}

func (m *Manager) addIssuer(config Config, given Issuer, jar cookie.Jar, box seal.Box) {
	compiled := given.compiled()
	if claim := compiled.MissingRestriction(); claim != "" {
		config.Logger.Warn("anyone can get a token from this issuer; require a claim that only yours have", "issuer", given.URL, "claim", claim)
	}
	issuer := oidc.NewIssuer(compiled, config.agentClaims(), config.HTTPClient, config.Logger)
	var verifier *token.Verifier
	if given.Audience != "" {
		verifier = issuer.BearerTokens()
		m.bearers.verifiers = append(m.bearers.verifiers, verifier)
	}
	m.bearers.byIssuer[given.URL] = verifier
	if given.signsIn() {
		provider := oidc.NewProvider(issuer, config.PublicURL)
		m.logins = append(m.logins, login.NewBrowsers(provider, provider.Cookies(jar, box)))
		m.offered = append(m.offered, Issuer{Name: compiled.Name, URL: given.URL})
	}
}

func (m *Manager) addDescope(config Config, jar cookie.Jar) error {
	d := config.Descope
	provider := descope.New(descope.Config{
		ProjectID: d.ProjectID, BaseURL: d.BaseURL, Audience: d.Audience, UsernameClaim: d.UsernameClaim, SelfReview: d.SelfReview, Client: d.Client,
		Agents: config.agentClaims(), HTTPClient: config.HTTPClient, Observer: config.ObserveDescope, Logger: config.Logger,
	})
	cookies, err := provider.Cookies(jar, config.CookieKeys)
	m.descope = login.NewBrowsers(provider, cookies)
	m.logins = append(m.logins, m.descope)
	m.accessKeys = descope.NewAccessKeys(provider)
	m.bearers.descope, m.bearers.verifiers = provider, slices.Insert(m.bearers.verifiers, 0, provider.Sessions())
	return err
}

func (c Config) agentClaims() token.AgentClaims {
	return token.AgentClaims{Agent: cmp.Or(c.AgentClaim, "agent_id"), Session: cmp.Or(c.AgentSessionClaim, "agent_session_id")}
}

// authPath returns the path of the login pages in browsers, or "" if that is not known.
func (c Config) authPath() string {
	u, err := url.Parse(c.PublicURL)
	if err != nil || c.PublicURL == "" {
		return ""
	}
	return strings.TrimRight(u.EscapedPath(), "/") + "/auth/"
}
