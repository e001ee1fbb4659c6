package signin_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/mlgatetest"
)

// awaitExpiry has the tab's session renewed into a brief one, and waits for that to end.
func (s *site) awaitExpiry(b browser, tab tab) {
	s.descope.SetSessionLifetime(5 * time.Second)
	require.Equal(b.T, "200", tab.statusOf(`"auth/renew", {method: "POST"}`))
	s.descope.SetSessionLifetime(time.Hour)
	wait.Until(b.T, "the session cookie ends with its token", func() bool { return b.Cookies()["DS"] == nil })
}

func signedIn(t *testing.T, project mlgatetest.DescopeConfig) (*site, browser, tab) {
	s, b := newSite(t, siteConfig{project: project}), newBrowser(t)
	tab := b.open(s.root + deepLink)
	tab.signInAs("ada")
	return s, b, tab
}

func TestAPIAndAssetRequestsGetJSONAndStartNoLogin(t *testing.T) {
	s, b := newSite(t, siteConfig{}), newBrowser(t)
	tab := b.open(s.root + "auth/logout")
	tab.AwaitText("signed out")
	// The gate's own pages may fetch nothing, so use a document that has no policy.
	tab.Visit(strings.TrimSuffix(s.root, "mlflow/") + "elsewhere")
	tab.AwaitText("404")

	expired := s.descope.SessionToken(ada.ID, -time.Minute)
	for _, arguments := range []string{
		`"mlflow/api/runs"`, `"mlflow/auth/user"`, `"mlflow/main.js", {mode: "no-cors"}`,
		`"mlflow/api/runs", {headers: {Accept: "text/html", Authorization: "Bearer ` + expired + `"}}`,
	} {
		assert.Equal(t, "401 UNAUTHENTICATED", tab.Eval(`fetch(`+arguments+`).then(async (r) => r.status + " " + (await r.json()).error_code)`))
	}
	assert.Empty(t, b.Cookies())
}

func TestTwentyRequestsAtExpiryAndALateOneShareARefresh(t *testing.T) {
	s, b, tab := signedIn(t, mlgatetest.DescopeConfig{RotateRefreshTokens: true})
	s.awaitExpiry(b, tab)
	before := s.descope.Calls("refresh")
	late, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.root+"api/late", nil)
	require.NoError(t, err)
	late.AddCookie(&http.Cookie{Name: "DSR", Value: b.Cookies()["DSR"].Value})

	statuses := tab.Eval(`Promise.all(Array.from({length: 20}, (_, i) => fetch("api/" + i).then((r) => r.status)))`)
	assert.Equal(t, strings.Repeat("200,", 19)+"200", statuses)
	response, err := http.DefaultClient.Do(late)
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Equal(t, http.StatusOK, response.StatusCode)
	assert.Equal(t, before+1, s.descope.Calls("refresh"))
	assert.Equal(t, "200", tab.statusOf(`"auth/renew", {method: "POST"}`), "the login is intact")
}

func TestALoginEndedAtDescopeLeadsToOneLoginAtExpiry(t *testing.T) {
	s, b, tab := signedIn(t, mlgatetest.DescopeConfig{})
	s.awaitExpiry(b, tab)
	s.descope.RevokeUser(ada.ID)
	assert.Equal(t, "401", tab.statusOf(`"api/runs"`))

	tab.Eval("location.reload()")
	tab.signInAs("bob")
	assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
}

func TestAnOutageKeepsTheLoginAndThePlace(t *testing.T) {
	s, b, tab := signedIn(t, mlgatetest.DescopeConfig{RotateRefreshTokens: true})
	s.awaitExpiry(b, tab)
	var fixed atomic.Bool
	s.inFront.HandleFunc("POST /v1/auth/refresh", func(w http.ResponseWriter, r *http.Request) {
		if fixed.Load() {
			s.descope.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(http.StatusTooManyRequests)
	})
	tab.Eval("location.reload()")
	tab.AwaitText("Temporarily unavailable")
	tab.inspect("outage")

	fixed.Store(true)
	tab.Click("#retry")
	tab.AwaitText("Hello, descope:user:ada")
	assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
}

func TestAUserWith200RolesSignsInAndWhollyOut(t *testing.T) {
	many := mlgatetest.DescopeUser{ID: "many"}
	for i := range 200 {
		many.Roles = append(many.Roles, fmt.Sprintf("a-role-with-a-long-name-%03d", i))
	}
	s, b := newSite(t, siteConfig{project: mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{many}}}), newBrowser(t)
	tab := b.open(s.root)
	tab.signInAs("many")
	tab.AwaitText("200 roles")
	require.Contains(t, b.Cookies(), "DS.1")

	tab.Visit(s.root + "denied")
	tab.Click("form button")
	tab.AwaitText("You are signed out")
	assert.Equal(t, s.root+"auth/logout", tab.Eval("location.href"))
	assert.Empty(t, b.Cookies())
	assert.Equal(t, 1, s.descope.Calls("logout"))

	tab.Click("a.button")
	tab.AwaitElement("#many")
	assert.NotContains(t, b.Cookies(), "DS")
	tab.assertNoFaults()
}

func TestAnotherOriginCannotSignOutOrRenew(t *testing.T) {
	s, b, own := signedIn(t, mlgatetest.DescopeConfig{})
	other := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method="post" action="%sauth%s"><button>Go</button></form>`, s.root, r.URL.Path)
	}))
	// Another port is the same site, so the browser sends our cookies. Another host is not.
	for _, origin := range []string{other, onHost(other, "other.test")} {
		for _, path := range []string{"/logout", "/renew", "/login"} {
			tab := b.open(origin + path)
			tab.Click("button")
			tab.AwaitText("another origin")
		}
	}
	b.open(s.root + "auth/logout").AwaitText("Stay signed in")
	assert.Zero(t, s.descope.Calls("logout")+s.descope.Calls("refresh"))
	assert.Equal(t, "200", own.statusOf(`"auth/renew", {method: "POST"}`))
}
