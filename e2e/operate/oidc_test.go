package operate_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

const searchFromPage = `"/ns/team-a/ajax-api/2.0/mlflow/experiments/search?max_results=1000"`

func TestWithOIDCProvider(t *testing.T) { testOIDC(t, rig.StartOIDCProvider) }

func testOIDC(t *testing.T, start startProvider) {
	s := newOIDCSite(t, start, false)
	t.Run("a member's day", func(t *testing.T) { s.in(t).testAMembersDay() })
	t.Run("bad callbacks", func(t *testing.T) { s.in(t).testBadCallbacks() })
	t.Run("a limited credential, from login to logout", func(t *testing.T) { s.in(t).testLoginCommand() })
	t.Run("an owner in 200 groups", func(t *testing.T) { s.in(t).testManyGroups() })
	t.Run("doctor", func(t *testing.T) {
		assert.Contains(t, s.with(t).run(0, "doctor"), "must allow the redirect URI "+s.url+"/auth/callback")
		assertFinding(t, s.with(t, "MLGATE_OIDC_CLIENT_SECRET=wrong").run(1, "doctor"), "FAIL", "does not accept the client", "MLGATE_OIDC_CLIENT_SECRET")
	})
	for _, replica := range s.replicas {
		assert.NotRegexp(t, "eyJ|mlgate_pc1_|"+s.provider.ClientSecret(), replica.Output()+replica.stdout.String())
	}
	t.Run("rotation", func(t *testing.T) { newOIDCSite(t, start, true).testRotation() })
}

func (s oidcSite) testAMembersDay() {
	t := s.t
	s.provider.SetUser(t, "ada", "/team-a")
	page := s.signIn("ada", "/?ns=team-a#/models")
	assert.Equal(t, "?ns=team-a #/models", page.Eval(`location.search + " " + location.hash.split("?")[0]`))
	assert.Empty(t, page.Eval("document.cookie"))

	page.Visit(page.Eval(inBar("from-code") + ".href"))
	page.AwaitText("What you may do in team-a\nexperiments\tget, list, create, update\n")
	credential := s.makeCredential(page, "ada")
	id, sdk := page.Eval(textOf("id")), startTraining(t, plainMLflow.Get(t), page.Eval(textOf("shell")))
	sdk.step()
	page.Visit(s.url + "/?ns=team-a#/experiments")
	page.AwaitText("replicas")
	acrossExpiries(func() {
		sdk.step()
		for range s.replicas { // They take turns, so one request a round could always reach the same one.
			require.Regexp(t, `^200 .*"replicas"`, page.fetch(searchFromPage))
		}
	})
	assert.Contains(t, page.Eval("location.hash"), "#/experiments")

	cookies := page.Page.MustCookies()
	page.Eval(inBar("sign-out") + ".submit()")
	s.provider.ConfirmSignOut(page.Tab)
	page.AwaitText("You are signed out")
	page.Visit(s.url)
	page.AwaitElement("input[name=password]") // The provider has signed them out too.

	acrossExpiries(sdk.step)
	assert.Equal(t, "ada", sdk.finish())
	for _, replica := range s.replicas {
		var copied []string
		for _, cookie := range cookies {
			copied = append(copied, cookie.Name+"="+cookie.Value)
		}
		assert.Equal(t, http.StatusUnauthorized, newCaller(t, replica.url, "Cookie", strings.Join(copied, "; ")).Do("GET /auth/user").Status)
		allowed := map[string]bool{}
		for _, e := range replica.events() {
			allowed[e.Credential] = allowed[e.Credential] || e.Decision == middleware.Allow
		}
		assert.Equal(t, map[string]bool{id: true, "": true}, allowed, "each replica has served the SDK and the browser")
	}

	s.provider.SetUser(t, "ada")
	s.awaitStatus(credential, http.StatusForbidden)
	s.provider.DisableUser(t, "ada")
	s.awaitStatus(credential, http.StatusUnauthorized)
}

func (s oidcSite) testBadCallbacks() {
	t := s.t
	s.provider.SetUser(t, "bob", "/team-a")
	const notBegun = "not started in this browser"
	for parameter, refusal := range map[string]string{"state": notBegun, "nonce": "its nonce is wrong"} {
		s.spoil.Store(parameter)
		page := openTab(t, s.url)
		s.provider.SignIn(page.Tab, "bob")
		page.AwaitText(refusal)
		page.Visit(s.url + "/auth/user")
		page.AwaitText("This request has no credential")
	}
	page := s.signIn("bob", "/")
	replayed := s.url + s.lastCallback.Load().(string)
	page.Visit(replayed)
	page.AwaitText(notBegun)
	other := openTab(t, replayed)
	other.AwaitText(notBegun)
	other.Visit(s.url + "/auth/user")
	other.AwaitText("This request has no credential")
}

func (s oidcSite) testLoginCommand() {
	t := s.t
	s.provider.SetUser(t, "cyd", "/team-a")
	page := s.signIn("cyd", "/")
	credential := s.makeCredential(page, "cyd", "only_here", "read_only")
	const otherEntries = "[other]\nkey = value\n"
	file := s.write(".mlflow/credentials", otherEntries)
	login := s.command("login " + s.url)
	login.Stdin = strings.NewReader(credential + "\n")
	out, err := login.CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Contains(t, string(out), "export MLFLOW_TRACKING_URI="+s.url+"/ns/team-a")

	direct := newCaller(t, plainMLflow.Get(t).URL)
	before := direct.Must(listExperiments).Body
	_, err = rig.PythonOutput(t.Context(), plainMLflow.Get(t).Python, []string{"HOME=" + s.dir, "MLFLOW_TRACKING_URI=" + s.url},
		"-c", "import mlflow; mlflow.search_experiments(); mlflow.create_experiment('refused')")
	assert.ErrorContains(t, err, "is read-only, so it may not create experiments")
	assert.Equal(t, before, direct.Must(listExperiments).Body)

	assert.Contains(t, s.run(0, "logout "+s.url), "Revoked")
	left, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Contains(t, string(left), otherEntries)
	assert.NotContains(t, string(left), credential)
	s.awaitStatus(credential, http.StatusUnauthorized)
}

func (s oidcSite) testManyGroups() {
	t := s.t
	groups := []string{"/team-a/owners"}
	for i := range 199 {
		groups = append(groups, fmt.Sprintf("/a-department-with-a-long-name-%03d", i))
	}
	s.provider.SetUser(t, "dee", groups...)
	page := s.signIn("dee", "/")
	page.Visit(s.url + "/auth/credentials")
	page.AwaitText("experiments\tget, list, create, update, delete")
	assert.Equal(t, "200", page.Eval(`fetch("renew", {method: "POST"}).then((r) => r.json()).then((user) => user.teams.length)`))
	assert.Contains(t, s.run(0, "can-i delete experiments -n team-a --source oidc --as dee --team /team-a/owners"), "yes")
}

func (s oidcSite) testRotation() {
	s.provider.SetUser(s.t, "eve", "/team-a")
	page := s.signIn("eve", "/")
	page.Visit(s.url + "/auth/credentials") // It renews nothing by itself.
	acrossExpiries(func() {
		require.Equal(s.t, "200", page.Eval(`Promise.all(Array.from({length: 6}, () => fetch("user"))).then((all) => [...new Set(all.map((r) => r.status))])`))
	})
	s.askForCredential(page, "eve")
	page.AwaitText("The provider rotates refresh tokens")
}
