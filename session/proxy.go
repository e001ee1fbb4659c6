package session

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// maxProxyTeams bounds the groups that one request can put in an access review.
const maxProxyTeams = 256

// A caller with no human ID is known by what it has, behind one of these.
const (
	agentIDPrefix = "agent:"
	teamIDPrefix  = "team:"
)

var headerNamePattern = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// proxyHeaders holds canonical header names.
type proxyHeaders struct {
	human, agent, team, agentSession string
}

func (h proxyHeaders) list() []string { return []string{h.human, h.agent, h.team, h.agentSession} }

func (p Proxy) enabled() bool { return len(p.Peers) > 0 || len(p.ClientNames) > 0 }

func (p Proxy) headers() proxyHeaders {
	name := func(configured, usual string) string { return http.CanonicalHeaderKey(cmp.Or(configured, usual)) }
	return proxyHeaders{
		human:        name(p.HumanHeader, "X-MCP-Human-ID"),
		agent:        name(p.AgentHeader, "X-MCP-Agent-ID"),
		team:         name(p.TeamHeader, "X-MCP-Team-ID"),
		agentSession: name(p.AgentSessionHeader, "X-MCP-Agent-Session"),
	}
}

func (p Proxy) validate(wrong *mistakes) {
	for i, peer := range p.Peers {
		wrong.add(fmt.Sprintf("Proxy.Peers[%d]", i), checkPeer(peer))
	}
	if slices.Contains(p.ClientNames, "") {
		wrong.add("Proxy.ClientNames", errors.New("has an empty name"))
	}
	names := p.headers().list()
	for i, field := range []string{"HumanHeader", "AgentHeader", "TeamHeader", "AgentSessionHeader"} {
		wrong.add("Proxy."+field, checkHeaderName(names[i]))
		if slices.Contains(names[:i], names[i]) {
			wrong.add("Proxy."+field, fmt.Errorf("%q is used twice", names[i]))
		}
	}
}

func checkPeer(peer netip.Prefix) error {
	switch {
	case !peer.IsValid():
		return errors.New("is not a valid range")
	case peer.Bits() == 0:
		return fmt.Errorf("%q would let anyone claim to be anyone", peer)
	}
	return nil
}

func checkHeaderName(name string) error {
	if !headerNamePattern.MatchString(name) || strings.EqualFold(name, "Authorization") || strings.EqualFold(name, "Cookie") {
		return fmt.Errorf("%q cannot be the name of an identity header", name)
	}
	return nil
}

// trustedProxy is a validated [Proxy].
type trustedProxy struct {
	peers       []netip.Prefix
	clientNames []string
	headers     proxyHeaders
}

func newTrustedProxy(p Proxy) trustedProxy {
	return trustedProxy{slices.Clone(p.Peers), slices.Clone(p.ClientNames), p.headers()}
}

func (p trustedProxy) allHeaders() []string {
	names := append(p.headers.list(), Proxy{}.headers().list()...)
	slices.Sort(names)
	return slices.Compact(names)
}

// vouchesFor reports whether r names a caller and comes from the proxy.
func (p trustedProxy) vouchesFor(r *http.Request) bool {
	named := slices.ContainsFunc(p.headers.list(), func(name string) bool {
		return strings.Join(r.Header[name], "") != ""
	})
	return named && (p.isPeer(r) || p.hasCertificate(r))
}

func (p trustedProxy) isPeer(r *http.Request) bool {
	remote, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return false
	}
	ip := remote.Addr().Unmap().WithZone("")
	return slices.ContainsFunc(p.peers, func(peer netip.Prefix) bool { return peer.Contains(ip) })
}

func (p trustedProxy) hasCertificate(r *http.Request) bool {
	// PeerCertificates would also hold one that nobody has verified.
	if r.TLS == nil || len(r.TLS.VerifiedChains) == 0 {
		return false
	}
	leaf := r.TLS.VerifiedChains[0][0]
	return slices.ContainsFunc(p.clientNames, func(name string) bool {
		return name == leaf.Subject.CommonName || slices.Contains(leaf.DNSNames, name) ||
			slices.ContainsFunc(leaf.URIs, func(uri *url.URL) bool { return uri.String() == name })
	})
}

func (p trustedProxy) identity(r *http.Request) (access.Identity, error) {
	for _, name := range p.headers.list() {
		// A proxy that appends, where it should replace, would pass on what its client claims.
		if len(r.Header[name]) > 1 {
			return access.Identity{}, refusal.BadCredential("the request has more than one %s header", name)
		}
		if err := token.CheckSize(r.Header.Get(name)); err != nil {
			return access.Identity{}, err
		}
	}
	id := access.Identity{
		Source:       access.SourceHeader,
		Human:        r.Header.Get(p.headers.human),
		Agent:        r.Header.Get(p.headers.agent),
		AgentSession: r.Header.Get(p.headers.agentSession),
		Teams:        splitTeams(r.Header.Get(p.headers.team)),
	}
	switch {
	case len(id.Teams) > maxProxyTeams:
		return access.Identity{}, refusal.Invalid("%s names %d teams, and the limit is %d.", p.headers.team, len(id.Teams), maxProxyTeams)
	case strings.HasPrefix(id.Human, agentIDPrefix) || strings.HasPrefix(id.Human, teamIDPrefix):
		return access.Identity{}, refusal.BadCredential("a human ID cannot start with %q or %q", agentIDPrefix, teamIDPrefix)
	case id.Human != "":
		id.ID = id.Human
	case id.Agent != "":
		id.ID = agentIDPrefix + id.Agent
	case len(id.Teams) > 0:
		id.ID = teamIDPrefix + strings.Join(id.Teams, ",")
	default:
		return access.Identity{}, refusal.BadCredential("the proxy named no human, agent or team")
	}
	id.Username = id.ID
	if strings.Contains(id.Human, "@") {
		id.Email = id.Human
	}
	return id.Named(), nil
}

func splitTeams(list string) []string {
	var teams []string
	for team := range strings.SplitSeq(list, ",") {
		if team = strings.TrimSpace(team); team != "" {
			teams = append(teams, team)
		}
	}
	slices.Sort(teams)
	return slices.Compact(teams)
}
