package operate_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

const proxyHeading = "Behind a proxy that signs people in"

// behindOAuth2Proxy starts a gate, and oauth2-proxy with the documented settings, whose URL it returns.
func behindOAuth2Proxy(t *testing.T) (*gate, *mockoidc.MockOIDC, string) {
	s := newSite(t, plainMLflow.Get(t).URL).with(t, "DESCOPE_PROJECT_ID=", "DESCOPE_BASE_URL=", "MLGATE_PROXY_PEERS=127.0.0.1")
	s.run(0, "team create research --source header --team-id scientists")
	g := s.serve("")
	provider, err := mockoidc.Run()
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, provider.Shutdown()) })

	address := rig.FreeAddress(t)
	config := s.write("oauth2-proxy.yaml", fencedBlocks(t, proxyHeading, "yaml")[0]+fmt.Sprintf(`
server: {bindAddress: %q}
upstreamConfig: {upstreams: [{id: gate, path: /, uri: %q}]}
providers:
  - {id: mock, provider: oidc, clientID: %q, clientSecret: %q, scope: openid email profile groups, oidcConfig: {issuerURL: %q}}
`, address, g.url, provider.ClientID, provider.ClientSecret, provider.Issuer()))
	binary, err := rig.OAuth2ProxyBinary(t.Context())
	require.NoError(t, err)
	flags := strings.Fields(strings.Replace(fencedBlocks(t, proxyHeading, "sh")[0], "oauth2-proxy.yaml", config, 1))[1:]
	proxy, err := process.Start(s.prepare(exec.Command(binary, append(flags, "--email-domain=example.com", "--skip-provider-button",
		"--cookie-secure=false", "--cookie-secret="+(rand.Text() + rand.Text())[:32], "--redirect-url=http://"+address+"/oauth2/callback")...)))
	require.NoError(t, err)
	t.Cleanup(proxy.Stop)
	ctx, cancel := context.WithTimeout(t.Context(), wait.Timeout)
	defer cancel()
	outside := newCaller(t, "http://"+address)
	require.NoError(t, proxy.Await(ctx, func() bool {
		_, err := outside.Client.Do(outside.Request("GET /ping"))
		return err == nil
	}))
	return g, provider, "http://" + address
}

func TestOAuth2ProxySignsAUserInThroughHeaders(t *testing.T) {
	g, provider, url := behindOAuth2Proxy(t)
	provider.QueueUser(&mockoidc.MockUser{Subject: "1", Email: "member@example.com", EmailVerified: true, Groups: []string{"staff", "scientists"}})
	outside := newCaller(t, url, "X-MCP-Human-ID", "member@example.com", "X-MCP-Team-ID", "scientists")
	assert.Equal(t, http.StatusFound, outside.Do(listExperiments).Status, "headers alone sign nobody in")

	page := openTab(t, url+"/auth/user")
	page.Await("document.body.innerText", "header:user:member@example.com")
	assert.Regexp(t, "^200", page.fetch(`"/ajax-api/2.0/mlflow/experiments/create", {method: "POST", body: '{"name": "by-oauth2-proxy"}',
		headers: {"Content-Type": "application/json", "X-MCP-Team-ID": "team-a", "X-MCP-Agent-ID": "made-up", "X-MCP-Agent-Session": "made-up"}}`))
	assert.Regexp(t, "^403", page.fetch(`"/ajax-api/2.0/mlflow/experiments/search?max_results=1&ns=team-a"`))
	newCaller(t, plainMLflow.Get(t).URL).Must("GET experiments/get-by-name?experiment_name=research.by-oauth2-proxy")

	g.terminate()
	g.awaitCleanExit()
	assert.Contains(t, g.stdout.String(), `"subject_team_id":"scientists,staff","user":"header:user:member@example.com"`)
	assert.NotContains(t, g.stdout.String(), "made-up")
}

func TestOAuth2ProxyTakesABearerToken(t *testing.T) {
	g, provider, url := behindOAuth2Proxy(t)
	idToken := func(audience, email string, groups ...string) string {
		token, err := provider.Keypair.SignJWT(jwt.MapClaims{
			"iss": provider.Issuer(), "aud": audience, "exp": time.Now().Add(time.Hour).Unix(),
			"sub": email, "email": email, "email_verified": true, "groups": groups,
		})
		require.NoError(t, err)
		return token
	}
	member := idToken(provider.ClientID, "member@example.com", "scientists")
	newCaller(t, url).WithToken(member).Must(`POST experiments/create {"name": "by-bearer-token"}`)
	newCaller(t, plainMLflow.Get(t).URL).Must("GET experiments/get-by-name?experiment_name=research.by-bearer-token")

	forOthers := newCaller(t, url).WithToken(idToken("another-client", "member@example.com", "scientists"))
	assert.Equal(t, http.StatusForbidden, forOthers.Do(listExperiments).Status, "an SDK cannot use a redirect to the provider")

	// With no groups the proxy sets no team header, so it must remove the client's.
	guest := newCaller(t, url, "X-MCP-Human-ID", "made-up", "X-MCP-Team-ID", "scientists", "X-MCP-Agent-ID", "made-up",
		"X-MCP-Agent-Session", "made-up").WithToken(idToken(provider.ClientID, "guest@example.com"))
	assert.Contains(t, guest.Do("GET /auth/user").Body, "header:user:guest@example.com")
	assert.Equal(t, http.StatusForbidden, guest.Do(listExperiments+"&ns=research").Status)

	// A proxy drops the headers that Connection lists, even its own. The audit log would name only the team.
	unnamed := newCaller(t, url, "Connection", "X-MCP-Human-ID").WithToken(member)
	assert.Contains(t, unnamed.Do("GET /auth/user").Body, "header:user:member@example.com")

	g.terminate()
	g.awaitCleanExit()
	assert.Contains(t, g.stdout.String(), `"user":"header:user:guest@example.com"`)
	assert.NotContains(t, g.stdout.String(), "made-up")
}
