package signin_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-rod/rod"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

const shownCredential = `document.getElementById("credential").textContent`

func TestACredentialFromDescopesFlow(t *testing.T) {
	for _, cookieMode := range []bool{false, true} {
		t.Run(fmt.Sprint("cookie mode ", cookieMode), func(t *testing.T) {
			s := newSite(t, siteConfig{project: mlgatetest.DescopeConfig{CookieMode: cookieMode}})
			page := newBrowser(t).open(s.root + "auth/credentials")
			page.Click("#ada")
			page.Click("#order button")
			page.AwaitText("Sign in again to make a credential")
			page.Click("#ada")
			page.Await(`document.getElementById("shell").textContent`, "URI='"+strings.TrimSuffix(s.root, "/")+"'")
			credential := page.Eval(shownCredential)
			page.assertHiddenFromScripts(credential)

			page.Visit(s.root + "auth/logout")
			page.Click("form button")
			page.AwaitText("You are signed out")
			script := rig.NewCaller(t, strings.TrimSuffix(s.root, "/")).WithToken(credential)
			assert.Contains(t, script.Must("GET /").Body, "Hello, descope:user:ada")

			page.Visit(s.root + "auth/credentials")
			page.Click("#ada")
			page.Click("summary")
			page.Eval(fmt.Sprintf(`document.getElementById("secret").value = %q`, credential))
			page.Click("#revoke button")
			page.AwaitText("Revoked.")
			assert.Equal(t, http.StatusUnauthorized, script.Do("GET /").Status)
			page.assertNoFaults()
		})
	}
}

// The script has the best case: the flow completes with no help from the person.
func TestAScriptInTheSiteCannotReadACredential(t *testing.T) {
	s := newSite(t, siteConfig{project: mlgatetest.DescopeConfig{CookieMode: true}})
	page := newBrowser(t).open(s.root)
	page.signInAs("ada")
	signInSilently := fmt.Sprintf(`(async () => {
		const ordered = await fetch("auth/credentials", {method: "POST", body: new URLSearchParams({days: 30})});
		await fetch(%q, {method: "POST", credentials: "include", body: '{"interactionId": "ada"}'});
		return new URL(ordered.url).searchParams.get("credential");
	})()`, s.descopeURL+"/v1/flow/next")

	state := page.Eval(signInSilently)
	assert.Contains(t, page.Eval(`fetch("auth/callback", {method: "POST", body: new URLSearchParams({state: "`+state+`"})}).then((r) => r.text())`), "never to a script")

	state = page.Eval(signInSilently)
	opened := page.Page.Timeout(wait.Timeout).WaitOpen()
	_, err := page.Page.Evaluate(rod.Eval(`() => void (window.popup = open("", "popup"))`).ByUser())
	require.NoError(t, err)
	popup, err := opened()
	require.NoError(t, err)
	page.Eval(`void (document.body.innerHTML = '<form method="post" action="auth/callback" target="popup"><input name="state" value="` + state + `"></form>')`)
	page.Eval("document.forms[0].submit()")
	wait.Until(t, "the person sees the credential", func() bool {
		result, err := popup.Eval("() => " + shownCredential)
		return err == nil && strings.HasPrefix(result.Value.Str(), "mlgate_pc1_")
	})
	seen, _ := page.Try("popup.document.body.textContent")
	assert.NotContains(t, seen, "mlgate_pc1_")
	page.Await("popup.closed", "true")
}

func TestTheLoginPageOffersEachProvider(t *testing.T) {
	s := newSite(t, siteConfig{change: func(_ *site, sessions *session.Config, _ *loginui.Config) {
		sessions.PublicURL = "http://127.0.0.1/mlflow"
		sessions.Issuers = []session.Issuer{{URL: "https://a.test", ClientID: "c"}, {Name: "partners", URL: "https://b.test/x", ClientID: "c"}}
	}})
	page := newBrowser(t).open(s.root + "deep?x=1#/runs/7")
	page.AwaitElement("#ada")
	assert.Equal(t, "Continue with a.test: oidc /deep?x=1#/runs/7,Continue with partners (b.test): partners /deep?x=1#/runs/7", page.Eval(
		`[...document.querySelectorAll("#providers a")].map((a) => a.text + ": " + [...new URL(a.href).searchParams].sort().reverse().map(([, v]) => v).join(" "))`))
	page.signInAs("ada")
	page.assertNoFaults()
}

func TestAScriptInTheSiteCannotPlantCodeInTheLoginPage(t *testing.T) {
	s := newSite(t, siteConfig{})
	var fetched atomic.Bool
	s.inFront.HandleFunc("/planted/", func(w http.ResponseWriter, r *http.Request) {
		fetched.Store(true)
		http.NotFound(w, r)
	})
	page := newBrowser(t).open(s.root + "auth/logout")
	page.AwaitText("You are signed out")
	for _, key := range []string{"base.ui.components.url", "base.content.url"} {
		page.Eval(fmt.Sprintf("localStorage.setItem(%q, %q)", key, s.descopeURL+"/planted/x.js"))
	}
	page.Visit(s.root)
	wait.Until(t, "the flow has loaded", func() bool {
		shown, _ := page.Try("!!" + rig.Element("#ada"))
		return shown == "true" || fetched.Load()
	})
	assert.False(t, fetched.Load())
}
