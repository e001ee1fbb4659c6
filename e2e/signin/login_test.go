package signin_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

const (
	deepLink = "?ns=a&q=a%26b+c#/experiments/1/runs/x?filter=m%20%3E%201"
	anyJWT   = "eyJ"
)

func withAccountPicker(s *site, _ *session.Config, login *loginui.Config) {
	login.ComponentURL, login.ComponentIntegrity = s.descope.LoginElement(s.descopeURL)
}

func TestSignInEndsAtTheAddressAskedForAndLeavesScriptsNoToken(t *testing.T) {
	for name, config := range map[string]siteConfig{
		"body mode":      {},
		"cookie mode":    {project: mlgatetest.DescopeConfig{CookieMode: true, RotateRefreshTokens: true}},
		"refresh cookie": {project: mlgatetest.DescopeConfig{CookieMode: true, SessionInBody: true}},
		"account picker": {change: withAccountPicker},
	} {
		t.Run(name, func(t *testing.T) {
			s, b := newSite(t, config), newBrowser(t)
			tab := b.open(s.root + deepLink)
			tab.signInAs("ada")

			assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
			assert.Equal(t, ada.Email, tab.Eval(`fetch("auth/user").then((r) => r.json()).then((user) => user.email)`))
			tab.assertHiddenFromScripts(anyJWT)
			tab.assertNoFaults()
			require.Contains(t, b.Cookies(), "DSR")
			for name, c := range b.Cookies() {
				assert.Equal(t, []any{true, true, proto.NetworkCookieSameSiteLax}, []any{c.HTTPOnly, c.Secure, c.SameSite}, name)
			}
		})
	}
}

func TestThePolicyStopsInjectedMarkup(t *testing.T) {
	tab := newBrowser(t).open(newSite(t, siteConfig{}).root)
	tab.AwaitElement("#ada")
	tab.Eval(`document.body.insertAdjacentHTML("beforeend", '<img src="data:," onerror="window.injected = true">')`)
	tab.Await("sessionStorage.faults", "script-src")
	assert.Equal(t, "undefined", tab.Eval("window.injected"))
}

func TestAReturnAddressNeverLeavesTheSite(t *testing.T) {
	s, b := newSite(t, siteConfig{}), newBrowser(t)
	other := onHost(s.descopeURL, "other.test")
	tab := b.open(s.root + "auth/login?next=" + url.QueryEscape(other))
	tab.signInAs("ada")
	assert.Equal(t, s.root, tab.Eval("location.href"))

	host := strings.TrimPrefix(other, "http://")
	for _, next := range []string{"//" + host, `/\` + host, "/\t/" + host, "/../x", "/%2e%2E/x", "javascript:alert(1)"} {
		tab.Visit(s.root + "auth/login?next=" + url.QueryEscape(next))
		tab.AwaitText("Hello")
		assert.Equal(t, s.root, tab.Eval("location.href"), next)
	}
}

func TestTwoTabsSignInAtOnceAndAThirdNeedsNoLogin(t *testing.T) {
	s, b := newSite(t, siteConfig{}), newBrowser(t)
	tabs := []tab{b.open(s.root + "#/0"), b.open(s.root + "#/1"), b.open(s.root + "#/2")}
	for _, tab := range tabs {
		tab.AwaitElement("#ada")
	}
	tabs[0].Click("#ada")
	tabs[1].Click("#ada")
	tabs[0].AwaitText("Hello")
	tabs[2].Eval("location.reload()")
	for i, tab := range tabs {
		tab.AwaitText("Hello")
		assert.Equal(t, fmt.Sprint(s.root, "#/", i), tab.Eval("location.href"))
	}
}

func TestAPageWhoseStateHasExpiredStillSignsIn(t *testing.T) {
	b := newBrowser(t)
	tab := b.open(newSite(t, siteConfig{}).root)
	tab.AwaitElement("#ada")
	require.NoError(t, b.SetCookies(nil))
	tab.signInAs("ada")
}

// withReturnTrip makes the flow send the browser to another site. That site has one link,
// back to where returnTo says, with the parameters of a return trip and proof as "code" or "t".
func (s *site) withReturnTrip(proof string, returnTo func(asked string) string) {
	s.inFront.HandleFunc("POST /v1/flow/start", func(w http.ResponseWriter, r *http.Request) {
		var start struct{ Options struct{ RedirectURL string } }
		_ = json.NewDecoder(r.Body).Decode(&start)
		_ = json.NewEncoder(w).Encode(map[string]any{
			"executionId": "sign-up-or-in|#|e1", "stepId": "1", "status": "waiting", "action": "redirect",
			"screen":   map[string]any{},
			"redirect": map[string]any{"url": onHost(s.descopeURL, "provider.test") + "/provider?back=" + url.QueryEscape(start.Options.RedirectURL)},
		})
	})
	s.inFront.HandleFunc("GET /provider", func(w http.ResponseWriter, r *http.Request) {
		back, _ := url.Parse(returnTo(r.FormValue("back")))
		query := back.Query()
		query.Set("descope-login-flow", "sign-up-or-in|#|e1_1")
		query.Set(proof, "ada")
		back.RawQuery = query.Encode()
		fmt.Fprintf(w, `<!doctype html><a id="back" href="%s">Back</a>`, back)
	})
	s.inFront.HandleFunc("POST /v1/flow/next", func(w http.ResponseWriter, r *http.Request) {
		var next struct {
			Input struct{ ExchangeCode, Token string }
		}
		_ = json.NewDecoder(r.Body).Decode(&next)
		click := `{"interactionId":"` + next.Input.ExchangeCode + next.Input.Token + `"}`
		s.descope.ServeHTTP(w, httptest.NewRequest(r.Method, r.URL.Path, strings.NewReader(click)))
	})
}

func TestReturnTrips(t *testing.T) {
	asAsked := func(asked string) string { return asked }
	fixed := func(asked string) string { return strings.Split(asked, "?")[0] }
	for name, c := range map[string]struct {
		proof    string
		returnTo func(string) string
		newTab   bool
	}{
		"OAuth":                   {"code", asAsked, false},
		"SSO to a fixed address":  {"code", fixed, false},
		"magic link in a new tab": {"t", asAsked, true},
	} {
		t.Run(name, func(t *testing.T) {
			s, b := newSite(t, siteConfig{}), newBrowser(t)
			s.withReturnTrip(c.proof, c.returnTo)
			tab := b.open(s.root + deepLink)
			tab.AwaitElement("#back")
			if c.newTab {
				tab = b.open(tab.Eval("document.links[0].href"))
			} else {
				tab.Click("#back")
			}
			tab.AwaitText("Hello, descope:user:ada")
			assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
			tab.assertHiddenFromScripts(anyJWT)
			tab.assertNoFaults()
		})
	}
}

func TestThePageSaysWhatFailedAndRecovers(t *testing.T) {
	const cannotLoad = "could not be loaded"
	for name, c := range map[string]struct {
		path   string
		status int
		body   string
		want   string
	}{
		"component missing":  {"/component.js", 404, "", cannotLoad},
		"component altered":  {"/component.js", 200, "window.altered = true", cannotLoad},
		"flow config absent": {"/pages/{project}/v2-beta/config.json", 404, "", cannotLoad},
		"flow fails":         {"/v1/flow/start", 400, `{"errorCode":"E102004","errorDescription":"<b>Flow changed</b>"}`, "<b>Flow changed</b>"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, siteConfig{})
			component := rig.WebComponent(t)
			var fixed atomic.Bool
			method := "GET "
			if strings.HasPrefix(c.path, "/v1/") {
				method = "POST "
			}
			s.inFront.HandleFunc(method+c.path, func(w http.ResponseWriter, r *http.Request) {
				switch {
				case !fixed.Load():
					w.Header().Set("Cache-Control", "no-store")
					w.WriteHeader(c.status)
					fmt.Fprint(w, c.body)
				case c.path == "/component.js":
					component(w, r)
				default:
					s.descope.ServeHTTP(w, r)
				}
			})
			tab := newBrowser(t).open(s.root + deepLink)
			tab.AwaitText(c.want)
			assert.Equal(t, "undefined", tab.Eval("window.altered"))

			fixed.Store(true)
			tab.Click("#retry button")
			tab.signInAs("ada")
			assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
		})
	}
}

func (t tab) typeAndEnter(text string) {
	t.Await("document.activeElement.id", "token")
	require.NoError(t.T, t.Page.InsertText(text))
	require.NoError(t.T, t.Page.Keyboard.Type(input.Enter))
}

func TestAKubernetesTokenSignsInByKeyboardAlone(t *testing.T) {
	s, b := newSite(t, siteConfig{change: withoutDescope}), newBrowser(t)
	tab := b.open(s.root + deepLink)
	tab.typeAndEnter("wrong")
	tab.AwaitText("does not accept the token")
	tab.typeAndEnter(clusterToken)
	tab.AwaitText("Hello, system:serviceaccount:team-a:job")

	assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
	tab.assertHiddenFromScripts(clusterToken)
	tab.assertNoFaults()
	require.Contains(t, b.Cookies(), "mlgate_token")
	assert.NotContains(t, b.Cookies()["mlgate_token"].Value, clusterToken)
}

func TestATokenInLocalStorageIsUsedOnlyIfThatIsTurnedOn(t *testing.T) {
	for on, want := range map[bool]string{false: "Access token", true: "Hello"} {
		s := newSite(t, siteConfig{change: func(s *site, sessions *session.Config, login *loginui.Config) {
			withoutDescope(s, sessions, login)
			login.InsecureTokenFromStorage = on
		}})
		tab := newBrowser(t).open(s.root + "auth/logout")
		tab.AwaitText("signed out")
		tab.Eval(`localStorage.setItem("mlflow.k8s.bearerToken", "` + clusterToken + `")`)
		tab.Visit(s.root)
		tab.AwaitText(want)
	}
}

// Descope's component sends a provider's code to any opener that the window's name asks for.
func TestAnotherSiteGetsNoCodeFromAPopup(t *testing.T) {
	s := newSite(t, siteConfig{})
	other := newBrowser(t).open(onHost(serve(t, http.NotFoundHandler()), "other.test"))
	other.AwaitText("not found")
	address := s.root + "auth/login?" + url.Values{"descope-login-flow": {execution + "_oauth"}, "code": {oauthCode}, "redirect_mode": {"popup"}}.Encode()
	other.Eval(`addEventListener("message", (e) => window.received = JSON.stringify(e.data))`)
	_, err := other.Page.Evaluate(rod.Eval(`(address) => { window.popup = open(address, "descope-wc|" + location.origin) }`, address).ByUser())
	require.NoError(t, err)
	other.Await("popup.closed", "true")
	assert.Equal(t, "undefined", other.Eval("window.received"))
}

// With these parameters, Descope's component would have the flow end at an app's callback.
func TestALinkCannotChooseWhereTheFlowEnds(t *testing.T) {
	s := newSite(t, siteConfig{})
	page := newBrowser(t).open(s.root + "auth/login?ra-callback=https://other.test/&ra-challenge=x")
	page.AwaitElement("#ada")
	assert.NotContains(t, page.Eval(`JSON.stringify(document.querySelector("descope-wc").flowState.current)`), "other.test")
}

func TestThePageThatEndsAPopupNeverShowsTheForm(t *testing.T) {
	s := newSite(t, siteConfig{})
	page := newBrowser(t).open(s.root + "auth/logout")
	address := s.root + "auth/login?" + url.Values{"descope-login-flow": {"another-flow|#|e1"}, "code": {oauthCode}, "redirect_mode": {"popup"}}.Encode()
	_, err := page.Page.Evaluate(rod.Eval(`(address) => { window.popup = open(address) }`, address).ByUser())
	require.NoError(t, err)
	page.Await(`popup.closed || !!popup.document.querySelector("descope-wc")`, "true")
	assert.Equal(t, "true", page.Eval("popup.closed"))
}
