package session

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/signin/fetch"
)

// Config says whose word to take for who is calling. It needs at least one of Descope,
// Issuers, Proxy and Kubernetes.
type Config struct {
	// Descope is the project that people sign in with. The zero value means none.
	Descope Descope
	// Issuers are the OIDC providers that people sign in with, or whose bearer tokens are accepted.
	Issuers []Issuer
	// PublicURL is mlgate's address in browsers, with any base path. An issuer with a client ID
	// needs it, and sends browsers back to /auth/callback there.
	PublicURL string
	// Proxy is the proxy whose identity headers are believed. The zero value means none.
	Proxy Proxy
	// Kubernetes judges the bearer tokens that name no configured issuer. Nil refuses them.
	Kubernetes access.TokenAuthenticator

	// AgentClaim and AgentSessionClaim name the claims that hold an agent's ID and the ID of
	// its session. They default to "agent_id" and "agent_session_id".
	AgentClaim        string
	AgentSessionClaim string

	// CookieKeys are random secrets of at least 32 bytes. The first seals cookies and personal
	// credentials, and all of them open those, so a key can be rotated without signing anyone out.
	// Replicas need the same keys. With none, New makes one that lasts as long as the process, and warns.
	CookieKeys []string
	// InsecureCookies lets browsers send the cookies over plain HTTP.
	InsecureCookies bool
	// DisablePersonalCredentials lets nobody make one, and refuses those that were made.
	DisablePersonalCredentials bool

	// HTTPClient calls Descope and the issuers. Nil means [http.DefaultClient]. No call
	// follows a redirect or takes more than 10 seconds.
	HTTPClient *http.Client
	// ObserveDescope, if set, is told of each call to Descope: "keys", "refresh", "logout",
	// "me" or "exchange". If Descope refused the credential, err wraps
	// [access.ErrBadCredential]. It must be quick, and safe for concurrent use.
	ObserveDescope func(operation string, duration time.Duration, err error)
	// Logger gets warnings, and never a credential. Nil means [slog.Default].
	Logger *slog.Logger
}

// A Proxy signs callers in before they reach the gate, and names them in headers. It must
// remove those headers from what its clients send. A request comes from it if it matches
// Peers or ClientNames.
type Proxy struct {
	// Peers are the addresses that it connects from. X-Forwarded-For is never consulted.
	Peers []netip.Prefix
	// ClientNames are the DNS names, URIs or common names of its client certificates. The
	// server's [crypto/tls.Config] must verify client certificates.
	ClientNames []string

	// The headers default to X-MCP-Human-ID, X-MCP-Agent-ID, X-MCP-Team-ID and
	// X-MCP-Agent-Session. The team header may list several teams, separated by commas.
	HumanHeader        string
	AgentHeader        string
	TeamHeader         string
	AgentSessionHeader string
}

const minCookieKeyBytes = 32

var (
	projectIDPattern = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

	errNoPublicURL = errors.New("is required with a client ID: it is mlgate's address in browsers, to which the provider sends them back")
)

// mistakes gathers what is wrong with a Config, by field.
type mistakes []error

func (m *mistakes) add(field string, err error) {
	if err != nil {
		*m = append(*m, fmt.Errorf("session: %s: %w", field, err))
	}
}

func (c Config) validate() error {
	var wrong mistakes
	if !c.Descope.enabled() && len(c.Issuers) == 0 && !c.Proxy.enabled() && c.Kubernetes == nil {
		wrong.add("Config", errors.New("nobody could sign in: set Descope.ProjectID, Issuers, Proxy or Kubernetes"))
	}
	if d := c.Descope; d != (Descope{}) {
		wrong.add("Descope.ProjectID", checkProjectID(d.ProjectID))
		if d.BaseURL != "" {
			wrong.add("Descope.BaseURL", checkServiceURL(d.BaseURL))
		}
	}
	for i, issuer := range c.Issuers {
		field := fmt.Sprintf("Issuers[%d]", i)
		issuer.validate(&wrong, field)
		for j, other := range c.Issuers[:i] {
			if other.source() == issuer.source() || other.URL == issuer.URL {
				wrong.add(field, fmt.Errorf("has the name or the URL of Issuers[%d]", j))
			}
		}
	}
	for i, key := range c.CookieKeys {
		wrong.add(fmt.Sprintf("CookieKeys[%d]", i), checkCookieKey(key))
	}
	wrong.add("PublicURL", c.checkPublicURL())
	c.Proxy.validate(&wrong)
	return errors.Join(wrong...)
}

func checkProjectID(id string) error {
	if !projectIDPattern.MatchString(id) {
		return fmt.Errorf("%q is not a Descope project ID", id)
	}
	return nil
}

func checkCookieKey(key string) error {
	if len(key) < minCookieKeyBytes {
		return fmt.Errorf("a key has %d bytes and needs %d: make one with `openssl rand -base64 32`", len(key), minCookieKeyBytes)
	}
	return nil
}

// checkServiceURL insists on HTTPS, because whoever can alter a key set can be anyone.
func checkServiceURL(address string) error {
	if err := checkURL(address); err != nil {
		return err
	}
	if u, _ := url.Parse(address); !fetch.IsProtected(u) {
		return fmt.Errorf("%q must use https, unless it is on loopback", address)
	}
	return nil
}

func checkURL(address string) error {
	u, err := url.Parse(address)
	switch {
	case err == nil && u.User != nil:
		return errors.New("must not have a user or password")
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" || strings.ContainsAny(address, "?#"):
		return fmt.Errorf("%q is not a URL such as https://host.example.com", address)
	}
	return nil
}

// checkPublicURL refuses an address at which browsers would drop the cookies.
func (c Config) checkPublicURL() error {
	switch {
	case c.PublicURL == "" && slices.ContainsFunc(c.Issuers, Issuer.signsIn):
		return errNoPublicURL
	case c.PublicURL == "":
		return nil
	case c.InsecureCookies:
		return checkURL(c.PublicURL)
	}
	return checkServiceURL(c.PublicURL)
}
