package session_test

import (
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/session"
)

func TestNewNamesEveryMistake(t *testing.T) {
	_, err := session.New(session.Config{})
	assert.ErrorContains(t, err, "nobody could sign in")

	_, err = session.New(session.Config{
		Descope:    session.Descope{BaseURL: "http://descope.test"},
		Issuers:    []session.Issuer{{Name: "system", URL: "https://me:hunter2@a.test"}, {URL: "https://b.test", Audience: "a"}, {URL: "https://c.test", Audience: "a"}},
		Proxy:      session.Proxy{Peers: []netip.Prefix{{}, netip.MustParsePrefix("::/0")}, ClientNames: []string{""}, HumanHeader: "a b", TeamHeader: "x-mcp-agent-id"},
		CookieKeys: []string{"hunter2"},
	})
	require.Error(t, err)
	for _, field := range []string{
		"Descope.ProjectID", "Descope.BaseURL", "Issuers[0].Name", "Issuers[0].URL", "Issuers[0].Audience", "Issuers[2]",
		"Proxy.Peers[0]", "Proxy.Peers[1]", "Proxy.ClientNames", "Proxy.HumanHeader", "Proxy.TeamHeader", "CookieKeys[0]",
	} {
		assert.ErrorContains(t, err, field+":")
	}
	assert.NotContains(t, err.Error(), "hunter2")

	_, err = session.New(session.Config{Issuers: []session.Issuer{
		{URL: "https://a.test", ClientID: "c", Scopes: []string{"a b"}, TeamClaims: []string{""}, RequiredClaims: map[string][]string{"hd": nil}},
		{Name: "b", URL: "https://b.test", Audience: "a", ClientSecret: "hunter2"},
	}})
	for _, field := range []string{"PublicURL", "Issuers[0]", "Issuers[0].Scopes", "Issuers[0].RequiredClaims", "Issuers[1].ClientID"} {
		assert.ErrorContains(t, err, field+":")
	}
	assert.NotContains(t, err.Error(), "hunter2")
}

func TestTheDefaultHostFollowsTheProjectsRegion(t *testing.T) {
	for project, want := range map[string]string{
		"P" + strings.Repeat("x", 27):     "https://api.descope.com",
		"Peuc1" + strings.Repeat("x", 27): "https://api.euc1.descope.com",
	} {
		m, err := session.New(session.Config{Descope: session.Descope{ProjectID: project}, CookieKeys: []string{cookieKey}})
		require.NoError(t, err)
		prompt, err := m.BeginSignIn(httptest.NewRecorder(), requestWith())
		require.NoError(t, err)
		assert.Equal(t, want, prompt.BaseURL)
	}
}

func setEnv(t *testing.T, vars map[string]string) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "DESCOPE_") || strings.HasPrefix(name, "MLGATE_") {
			t.Setenv(name, "")
		}
	}
	for name, value := range vars {
		t.Setenv(name, value)
	}
}

func TestConfigFromEnv(t *testing.T) {
	setEnv(t, nil)
	config, err := session.ConfigFromEnv()
	require.NoError(t, err)
	assert.Zero(t, config)

	key1, key2 := strings.Repeat("1", 32), strings.Repeat("2", 32)
	setEnv(t, map[string]string{
		"DESCOPE_PROJECT_ID": " P1\n", "DESCOPE_BASE_URL": " https://auth.test// ", "DESCOPE_COOKIE_SECURE": " No ",
		"DESCOPE_USERNAME_CLAIM": "email", "MLGATE_DESCOPE_SELF_REVIEW": "ON", "MLGATE_DESCOPE_AUDIENCE": "d",
		"MLGATE_OIDC_ISSUER": "https://a.test/", "MLGATE_OIDC_AUDIENCE": "a", "MLGATE_OIDC_NAMES": "my-ci",
		"MLGATE_OIDC_MY_CI_ISSUER": "https://b.test", "MLGATE_OIDC_MY_CI_AUDIENCE": "b", "MLGATE_OIDC_MY_CI_SELF_REVIEW": "1",
		"MLGATE_OIDC_MY_CI_CLIENT_ID": "c", "MLGATE_OIDC_MY_CI_CLIENT_SECRET": "s", "MLGATE_OIDC_MY_CI_SCOPES": "email groups,offline_access",
		"MLGATE_PUBLIC_URL": "http://gate.test/mlflow", "MLGATE_PERSONAL_CREDENTIALS": "off",
		"MLGATE_PROXY_PEERS": "192.0.2.1, 2001:db8::/32,", "MLGATE_PROXY_TEAM_HEADER": "X-Forwarded-Groups",
		"MLGATE_AGENT_CLAIM": "bot", "MLGATE_COOKIE_KEYS": key1 + " , " + key2,
	})
	config, err = session.ConfigFromEnv()
	require.NoError(t, err)
	assert.Equal(t, session.Config{
		Descope: session.Descope{ProjectID: "P1", BaseURL: "https://auth.test", UsernameClaim: "email", SelfReview: true, Audience: "d"},
		Issuers: []session.Issuer{{URL: "https://a.test/", Audience: "a"}, {
			Name: "my-ci", URL: "https://b.test", Audience: "b", SelfReview: true,
			ClientID: "c", ClientSecret: "s", Scopes: []string{"email", "groups", "offline_access"},
		}},
		PublicURL: "http://gate.test/mlflow", DisablePersonalCredentials: true,
		Proxy: session.Proxy{
			Peers:      []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32"), netip.MustParsePrefix("2001:db8::/32")},
			TeamHeader: "X-Forwarded-Groups",
		},
		AgentClaim: "bot", CookieKeys: []string{key1, key2}, InsecureCookies: true,
	}, config)
}

func TestABadVariableIsNamed(t *testing.T) {
	bad := map[string]string{
		"DESCOPE_PROJECT_ID": "", "DESCOPE_BASE_URL": "auth.test", "DESCOPE_COOKIE_SECURE": "maybe", "MLGATE_COOKIE_KEYS": "short",
		"MLGATE_OIDC_ISSUER": "http://a.test", "MLGATE_OIDC_AUDIENCE": "", "MLGATE_OIDC_NAMES": "descope",
		"MLGATE_PROXY_PEERS": "0.0.0.0/0", "MLGATE_PROXY_HUMAN_HEADER": "Cookie",
		"MLGATE_OIDC_REQUIRED_CLAIMS": "hd", "MLGATE_PUBLIC_URL": "gate.test", "MLGATE_PERSONAL_CREDENTIALS": "some",
	}
	setEnv(t, bad)
	_, err := session.ConfigFromEnv()
	for name := range bad {
		assert.ErrorContains(t, err, name+":")
	}
}
