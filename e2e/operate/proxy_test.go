package operate_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"os/exec"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

func TestOAuth2ProxySignsAUserInThroughHeaders(t *testing.T) {
	s := newSite(t, plainMLflow.Get(t).URL).with(t, "DESCOPE_PROJECT_ID=", "DESCOPE_BASE_URL=", "MLGATE_PROXY_PEERS=127.0.0.1")
	s.run(0, "team create research --source header --team-id scientists")
	g := s.serve("")
	provider, err := mockoidc.Run()
	require.NoError(t, err)
	defer func() { assert.NoError(t, provider.Shutdown()) }()
	provider.QueueUser(&mockoidc.MockUser{Subject: "1", Email: "member@example.com", EmailVerified: true, Groups: []string{"staff", "scientists"}})

	address := rig.FreeAddress(t)
	config := s.write("oauth2-proxy.yaml", fencedBlocks(t, "Behind a proxy that signs people in", "yaml")[0]+fmt.Sprintf(`
server: {bindAddress: %q}
upstreamConfig: {upstreams: [{id: gate, path: /, uri: %q}]}
providers:
  - {id: mock, provider: oidc, clientID: %q, clientSecret: %q, scope: openid email profile groups, oidcConfig: {issuerURL: %q}}
`, address, g.url, provider.ClientID, provider.ClientSecret, provider.Issuer()))
	binary, err := rig.OAuth2ProxyBinary(t.Context())
	require.NoError(t, err)
	proxy, err := process.Start(s.prepare(exec.Command(binary, "--alpha-config", config, "--email-domain=example.com", "--skip-provider-button",
		"--cookie-secure=false", "--cookie-secret="+(rand.Text() + rand.Text())[:32], "--redirect-url=http://"+address+"/oauth2/callback")))
	require.NoError(t, err)
	defer proxy.Stop()
	ctx, cancel := context.WithTimeout(t.Context(), wait.Timeout)
	defer cancel()
	outside := newCaller(t, "http://"+address, "X-MCP-Human-ID", "member@example.com", "X-MCP-Team-ID", "scientists")
	require.NoError(t, proxy.Await(ctx, func() bool {
		_, err := outside.Client.Do(outside.Request("GET /ping"))
		return err == nil
	}))
	assert.Equal(t, http.StatusFound, outside.Do(listExperiments).Status, "headers alone sign nobody in")

	page := openTab(t, "http://"+address+"/auth/user")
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
