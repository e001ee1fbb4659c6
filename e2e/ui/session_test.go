package ui_test

import (
	"net/http"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

// skipAhead moves the tab's clock, which is what its script times the renewal by.
func (t tab) skipAhead(by time.Duration) {
	t.Page.MustEval(`(millis) => { const { now } = Date; Date.now = () => now() + millis; }`, by.Milliseconds())
}

func tabsRenewOnce(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{Descope: func(c *mlgatetest.DescopeConfig) {
		c.RotateRefreshTokens, c.SessionLifetime = true, time.Hour
	}}})
	first := s.signIn(rig.Viewer, "?ns=team-a#/models")
	first.AwaitText("classifier-team-a")
	second := first.open("?ns=team-b#/models")
	second.AwaitText("classifier-team-b")
	old := first.cookie("DS")
	assert.Zero(t, s.gate.Descope.Calls("refresh"))

	s.gate.Descope.SetSessionLifetime(5 * time.Hour)
	first.skipAhead(59 * time.Minute)
	second.skipAhead(59 * time.Minute)
	wait.Until(t, "both tabs have looked at the session", func() bool { return s.count("GET /auth/user", http.StatusOK) >= 2 })
	s.assertNoRefusals()
	assert.Equal(t, 1, s.count("POST /auth/renew", http.StatusOK))
	assert.Equal(t, 1, s.gate.Descope.Calls("refresh"))
	assert.NotEqual(t, old, first.cookie("DS"))
}

func expiredTabsLeadToOneLogin(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	behind := s.signIn(rig.Viewer, "?ns=team-b#/models")
	behind.AwaitText("classifier-team-b")
	behind.Eval("window.unsavedWork = 'kept'")
	tab := behind.open("?ns=team-a#/models")
	tab.AwaitText("classifier-team-a")
	behind.Await("document.visibilityState", "hidden")
	s.assertNoRefusals()
	require.NoError(t, tab.SetCookies(nil)) // As when both tokens have run out.

	behind.Eval(`void fetch("ajax-api/2.0/mlflow/registered-models/search").then((r) => r.text()).then((text) => window.response = text)`)
	wait.Until(t, "the hidden tab knows", func() bool { return s.count("GET /auth/user", http.StatusUnauthorized) > 0 })
	place := s.inWorkspace(s.a.runRoute(), "team-a")
	tab.route(place)
	tab.pickAccount(rig.Viewer)
	tab.AwaitText("baseline-team-a")
	assert.Equal(t, "?ns=team-a"+place, tab.address())

	behind.front()
	behind.Await("window.response", "classifier-team-b")
	assert.Equal(t, "kept", behind.Eval("window.unsavedWork"))
	assert.Equal(t, 2, s.count("GET /auth/login", http.StatusOK), "the first login and one more")
}

func twoTabsSignInAtOnce(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	links := []string{"?ns=team-a" + s.a.runRoute(), "?ns=team-b" + s.b.runRoute()}
	b := s.browser()
	var tabs []tab
	for _, link := range links {
		tab := b.open(link)
		tab.Await("!!"+shown("button#viewer", ""), "true")
		tabs = append(tabs, tab)
	}
	for i, tab := range tabs {
		tab.front()
		tab.pickAccount(rig.Viewer)
		tab.AwaitText("learning_rate")
		assert.Equal(t, links[i], tab.address())
	}
}

func trustedHeadersNeedNoLogin(t *testing.T, srv *server) {
	// The proxy in front has a session of its own, which a visit to a page starts again.
	var expired atomic.Bool
	proxy := func(gate http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Sec-Fetch-Mode") == "navigate" {
				expired.Store(false)
			}
			if expired.Load() {
				http.Redirect(w, r, "http://provider.invalid/login", http.StatusFound)
				return
			}
			r.Header.Set("X-MCP-Human-ID", "member@example.com")
			r.Header.Set("X-MCP-Team-ID", rig.TeamB)
			gate.ServeHTTP(w, r)
		})
	}
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{
		RBAC: `{apiVersion: rbac.authorization.k8s.io/v1, kind: RoleBinding, metadata: {name: by-header, namespace: team-b},
  roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-editor},
  subjects: [{apiGroup: rbac.authorization.k8s.io, kind: Group, name: "header:team:team-b"}]}`,
		Session:    func(c *session.Config) { c.Proxy.Peers = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} },
		Middleware: func(c *middleware.Config) { c.Login = nil },
		Front:      proxy,
	}})
	tab := s.browser().open("#/models")
	tab.AwaitText("classifier-team-b")
	assert.Contains(t, tab.Eval(barText), "member@example.com")
	assert.NotContains(t, tab.Eval(barText), "Sign")
	tab.inspect("page")
	s.assertNoRefusals()

	expired.Store(true)
	tab.route(s.b.runRoute())
	tab.AwaitText("baseline-team-b")
	assert.Equal(t, "?ns=team-b"+s.b.runRoute(), tab.address())
	assert.Equal(t, 2, s.count("GET /", http.StatusOK))
}

func tokenInStorage(t *testing.T, srv *server) {
	for name, enabled := range map[string]bool{"by default": false, "when enabled": true} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{
				Session: func(c *session.Config) { c.Descope = session.Descope{} },
				Login:   func(c *loginui.Config) { c.InsecureTokenFromStorage = enabled },
			}})
			tab := s.browser().open("auth/logout")
			tab.AwaitText("signed out")
			tab.Page.MustEval(`(token) => localStorage.setItem("mlflow.k8s.bearerToken", token)`, s.gate.Token(rig.APipeline))
			tab.Visit("#/models")
			if !enabled {
				tab.Await("!!"+shown("#token", ""), "true")
				s.settle()
				assert.Zero(t, s.count("POST /auth/login", http.StatusOK))
				return
			}
			tab.AwaitText("classifier-team-a")
			assert.Contains(t, tab.Eval(barText), rig.APipeline)
			s.assertNoRefusals()
		})
	}
}
