package session_test

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/session"
)

var proxyPeers = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}

func throughProxy(t *testing.T, proxy session.Proxy, r *http.Request) (access.Identity, error) {
	m, err := session.New(session.Config{Proxy: proxy, Kubernetes: &cluster{}, CookieKeys: []string{cookieKey}})
	require.NoError(t, err)
	return m.Authenticate(httptest.NewRecorder(), r)
}

// requestWith takes names and values in turn.
func requestWith(headers ...string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	return r
}

func TestOnlyTheProxyIsBelieved(t *testing.T) {
	proxy := session.Proxy{Peers: proxyPeers, ClientNames: []string{"proxy.test", "spiffe://test/proxy"}}
	verified := func(leaf x509.Certificate) *tls.ConnectionState {
		return &tls.ConnectionState{VerifiedChains: [][]*x509.Certificate{{&leaf}}}
	}
	const stranger = "198.51.100.1:1"
	for name, c := range map[string]struct {
		proxy  session.Proxy
		remote string
		tls    *tls.ConnectionState
		want   int
	}{
		"off":         {session.Proxy{}, "192.0.2.1:1", nil, 401},
		"peer":        {proxy, "192.0.2.1:1", nil, 200},
		"mapped peer": {proxy, "[::ffff:192.0.2.1]:1", nil, 200},
		"stranger":    {proxy, stranger, nil, 401},
		"no address":  {proxy, "@", nil, 401},
		"DNS name":    {proxy, stranger, verified(x509.Certificate{DNSNames: []string{"proxy.test"}}), 200},
		"common name": {proxy, stranger, verified(x509.Certificate{Subject: pkix.Name{CommonName: "proxy.test"}}), 200},
		"URI":         {proxy, stranger, verified(x509.Certificate{URIs: []*url.URL{{Scheme: "spiffe", Host: "test", Path: "/proxy"}}}), 200},
		"other name":  {proxy, stranger, verified(x509.Certificate{DNSNames: []string{"*.test"}}), 401},
		"unverified":  {proxy, stranger, &tls.ConnectionState{PeerCertificates: []*x509.Certificate{{DNSNames: []string{"proxy.test"}}}}, 401},
	} {
		r := requestWith("X-MCP-Human-ID", "ada", "X-Forwarded-For", "192.0.2.1")
		r.RemoteAddr, r.TLS = c.remote, c.tls
		assert.Equal(t, c.want, status(throughProxy(t, c.proxy, r)), name)
	}
}

func TestIdentityFromHeaders(t *testing.T) {
	proxy := session.Proxy{Peers: proxyPeers}
	id, err := throughProxy(t, proxy, requestWith(
		"X-MCP-Human-ID", "ada@example.com", "X-MCP-Agent-ID", "A", "X-MCP-Team-ID", "T2, T1,,", "X-MCP-Agent-Session", "S"))
	require.NoError(t, err)
	assert.Equal(t, []string{"header:user:ada@example.com", "ada@example.com"}, []string{id.User, id.Email})
	assert.Equal(t, []string{"T1", "T2"}, id.Teams)
	assert.Contains(t, id.Groups, "header:team:T1:human:ada@example.com:agent:A:session:S")

	var manyTeams strings.Builder
	for i := range 257 {
		fmt.Fprint(&manyTeams, i, ",")
	}
	for _, c := range []struct {
		headers []string
		status  int
		user    string
	}{
		{[]string{"X-MCP-Agent-ID", "ada"}, 200, "header:user:agent%3Aada"},
		{[]string{"X-MCP-Team-ID", "T"}, 200, "header:user:team%3AT"},
		{[]string{"X-MCP-Human-ID", "ada", "Authorization", "Bearer k8s-token"}, 200, "system:serviceaccount:a:job"},
		{[]string{"X-MCP-Human-ID", "agent:ada"}, 401, ""},
		{[]string{"X-MCP-Agent-Session", "S"}, 401, ""},
		{[]string{"X-MCP-Human-ID", "root", "X-MCP-Human-ID", "ada"}, 401, ""},
		{[]string{"X-MCP-Team-ID", manyTeams.String()}, 400, ""},
		{nil, 401, ""},
	} {
		id, err := throughProxy(t, proxy, requestWith(c.headers...))
		assert.Equal(t, c.status, status(id, err), c.headers)
		assert.Equal(t, c.user, id.User)
	}
}

func TestRenamedHeadersReplaceTheDefaultsButAllAreStripped(t *testing.T) {
	proxy := session.Proxy{Peers: proxyPeers, HumanHeader: "x-forwarded-email"}
	id, err := throughProxy(t, proxy, requestWith("X-Forwarded-Email", "ada", "X-MCP-Human-ID", "root"))
	require.NoError(t, err)
	assert.Equal(t, "ada", id.Human)

	proxy.Peers = nil
	m, err := session.New(session.Config{Proxy: proxy, Kubernetes: &cluster{}, CookieKeys: []string{cookieKey}})
	require.NoError(t, err)
	assert.ElementsMatch(t, []string{"X-Forwarded-Email", "X-Mcp-Human-Id", "X-Mcp-Agent-Id", "X-Mcp-Team-Id", "X-Mcp-Agent-Session"}, m.CredentialHeaders())
}
