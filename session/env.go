package session

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mlgate/mlgate/internal/env"
)

// ConfigFromEnv reads a Config from these variables. Its error names each bad one.
//
//	DESCOPE_PROJECT_ID, DESCOPE_BASE_URL, DESCOPE_USERNAME_CLAIM, DESCOPE_COOKIE_SECURE
//	MLGATE_DESCOPE_AUDIENCE, MLGATE_DESCOPE_SELF_REVIEW
//	MLGATE_OIDC_ISSUER, MLGATE_OIDC_AUDIENCE, MLGATE_OIDC_SELF_REVIEW
//	MLGATE_OIDC_NAMES   further issuers; "ci" is read from MLGATE_OIDC_CI_ISSUER and so on
//	MLGATE_AGENT_CLAIM, MLGATE_AGENT_SESSION_CLAIM
//	MLGATE_PROXY_PEERS, MLGATE_PROXY_CLIENT_NAMES
//	MLGATE_PROXY_HUMAN_HEADER, MLGATE_PROXY_AGENT_HEADER
//	MLGATE_PROXY_TEAM_HEADER, MLGATE_PROXY_AGENT_SESSION_HEADER
//	MLGATE_COOKIE_KEYS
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
	read := func(name, prefix string) {
		issuer := Issuer{
			Name:       name,
			URL:        vars.String(prefix+"ISSUER", checkServiceURL),
			Audience:   vars.String(prefix + "AUDIENCE"),
			SelfReview: vars.Bool(prefix+"SELF_REVIEW", false),
		}
		if issuer == (Issuer{}) {
			return
		}
		if issuer.URL == "" {
			vars.Fail(prefix+"ISSUER", errors.New("is required"))
		}
		if issuer.Audience == "" {
			vars.Fail(prefix+"AUDIENCE", errors.New("is required"))
		}
		issuers = append(issuers, issuer)
	}
	read("", "MLGATE_OIDC_")
	for _, name := range vars.List("MLGATE_OIDC_NAMES", checkIssuerName) {
		read(name, "MLGATE_OIDC_"+strings.ToUpper(strings.ReplaceAll(name, "-", "_"))+"_")
	}
	return issuers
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
