package session

import (
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"strings"

	"github.com/mlgate/mlgate/internal/env"
)

// ConfigFromEnv reads a Config from these variables. Its error names each bad one.
//
//	DESCOPE_PROJECT_ID, DESCOPE_BASE_URL, DESCOPE_USERNAME_CLAIM, DESCOPE_COOKIE_SECURE
//	MLGATE_DESCOPE_AUDIENCE, MLGATE_DESCOPE_SELF_REVIEW
//	MLGATE_OIDC_ISSUER, MLGATE_OIDC_AUDIENCE, MLGATE_OIDC_SELF_REVIEW
//	MLGATE_OIDC_CLIENT_ID, MLGATE_OIDC_CLIENT_SECRET, MLGATE_OIDC_SCOPES
//	MLGATE_OIDC_TEAM_CLAIM, MLGATE_OIDC_ROLE_CLAIM
//	MLGATE_OIDC_USER_ID_CLAIM, MLGATE_OIDC_USERNAME_CLAIM
//	MLGATE_OIDC_REQUIRED_CLAIMS   name=value; a name that is repeated may have any of its values
//	MLGATE_OIDC_NAMES   further issuers; "ci" is read from MLGATE_OIDC_CI_ISSUER and so on
//	MLGATE_AGENT_CLAIM, MLGATE_AGENT_SESSION_CLAIM
//	MLGATE_PROXY_PEERS, MLGATE_PROXY_CLIENT_NAMES
//	MLGATE_PROXY_HUMAN_HEADER, MLGATE_PROXY_AGENT_HEADER
//	MLGATE_PROXY_TEAM_HEADER, MLGATE_PROXY_AGENT_SESSION_HEADER
//	MLGATE_PUBLIC_URL, MLGATE_COOKIE_KEYS, MLGATE_PERSONAL_CREDENTIALS
//
// Lists are separated by commas.
func ConfigFromEnv() (Config, error) {
	var vars env.Reader
	config := Config{
		Descope:           descopeFromEnv(&vars),
		Issuers:           issuersFromEnv(&vars),
		Proxy:             proxyFromEnv(&vars),
		AgentClaim:        vars.String("MLGATE_AGENT_CLAIM"),
		AgentSessionClaim: vars.String("MLGATE_AGENT_SESSION_CLAIM"),
		CookieKeys:        vars.List("MLGATE_COOKIE_KEYS", checkCookieKey),
		InsecureCookies:   !vars.Bool("DESCOPE_COOKIE_SECURE", true),
		PublicURL:         vars.String("MLGATE_PUBLIC_URL"),

		DisablePersonalCredentials: !vars.Bool("MLGATE_PERSONAL_CREDENTIALS", true),
	}
	if err := config.checkPublicURL(); err != nil {
		vars.Fail("MLGATE_PUBLIC_URL", err)
	}
	if err := vars.Err(); err != nil {
		return Config{}, err
	}
	return config, nil
}

func descopeFromEnv(vars *env.Reader) Descope {
	d := Descope{
		ProjectID:     vars.String("DESCOPE_PROJECT_ID", checkProjectID),
		BaseURL:       strings.TrimRight(vars.String("DESCOPE_BASE_URL", checkServiceURL), "/"),
		UsernameClaim: vars.String("DESCOPE_USERNAME_CLAIM"),
		Audience:      vars.String("MLGATE_DESCOPE_AUDIENCE"),
		SelfReview:    vars.Bool("MLGATE_DESCOPE_SELF_REVIEW", false),
	}
	if !d.enabled() && d != (Descope{}) {
		vars.Fail("DESCOPE_PROJECT_ID", errors.New("is required with the other Descope settings"))
	}
	return d
}

func issuersFromEnv(vars *env.Reader) []Issuer {
	var issuers []Issuer
	for _, name := range append([]string{""}, vars.List("MLGATE_OIDC_NAMES", checkIssuerName)...) {
		prefix := env.IssuerPrefix(name)
		issuer := issuerFromEnv(vars, name, prefix)
		if reflect.ValueOf(issuer).IsZero() {
			continue
		}
		if issuer.URL == "" {
			vars.Fail(prefix+"ISSUER", errors.New("is required"))
		}
		if issuer.lacksAudience() {
			vars.Fail(prefix+"AUDIENCE", errNoAudience)
		}
		if issuer.lacksClientID() {
			vars.Fail(prefix+"CLIENT_ID", errNoClientID)
		}
		issuers = append(issuers, issuer)
	}
	return issuers
}

func issuerFromEnv(vars *env.Reader, name, prefix string) Issuer {
	issuer := Issuer{
		Name:           name,
		URL:            vars.String(prefix+"ISSUER", checkServiceURL),
		Audience:       vars.String(prefix + "AUDIENCE"),
		SelfReview:     vars.Bool(prefix+"SELF_REVIEW", false),
		ClientID:       vars.String(prefix + "CLIENT_ID"),
		ClientSecret:   vars.String(prefix + "CLIENT_SECRET"),
		TeamClaims:     vars.List(prefix + "TEAM_CLAIM"),
		RoleClaims:     vars.List(prefix + "ROLE_CLAIM"),
		UserIDClaims:   vars.List(prefix + "USER_ID_CLAIM"),
		UsernameClaims: vars.List(prefix + "USERNAME_CLAIM"),
	}
	for _, scopes := range vars.List(prefix + "SCOPES") { // OAuth itself separates them by spaces.
		issuer.Scopes = append(issuer.Scopes, strings.Fields(scopes)...)
	}
	for _, pair := range vars.List(prefix + "REQUIRED_CLAIMS") {
		claim, value, _ := strings.Cut(pair, "=")
		if claim, value = strings.TrimSpace(claim), strings.TrimSpace(value); claim == "" || value == "" {
			vars.Fail(prefix+"REQUIRED_CLAIMS", fmt.Errorf("%q is not name=value", pair))
		}
		if issuer.RequiredClaims == nil {
			issuer.RequiredClaims = map[string][]string{}
		}
		issuer.RequiredClaims[claim] = append(issuer.RequiredClaims[claim], value)
	}
	return issuer
}

func proxyFromEnv(vars *env.Reader) Proxy {
	proxy := Proxy{
		ClientNames:        vars.List("MLGATE_PROXY_CLIENT_NAMES"),
		HumanHeader:        vars.String("MLGATE_PROXY_HUMAN_HEADER", checkHeaderName),
		AgentHeader:        vars.String("MLGATE_PROXY_AGENT_HEADER", checkHeaderName),
		TeamHeader:         vars.String("MLGATE_PROXY_TEAM_HEADER", checkHeaderName),
		AgentSessionHeader: vars.String("MLGATE_PROXY_AGENT_SESSION_HEADER", checkHeaderName),
	}
	for _, text := range vars.List("MLGATE_PROXY_PEERS") {
		peer, err := parsePeer(text)
		if err != nil {
			vars.Fail("MLGATE_PROXY_PEERS", err)
		}
		proxy.Peers = append(proxy.Peers, peer)
	}
	return proxy
}

func parsePeer(text string) (netip.Prefix, error) {
	if ip, err := netip.ParseAddr(text); err == nil {
		ip = ip.Unmap()
		return netip.PrefixFrom(ip, ip.BitLen()), nil
	}
	peer, err := netip.ParsePrefix(text)
	if err != nil {
		return peer, fmt.Errorf("%q is neither an address nor a range such as 10.0.0.0/24", text)
	}
	return peer, checkPeer(peer)
}
