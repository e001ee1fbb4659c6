package operate_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

const idTokenLifetime = 6 * time.Second

type startProvider func(testing.TB, rig.OIDCConfig) rig.OIDCProvider

// An oidcSite is two replicas behind one address, set up as docs/getting-started.md says.
type oidcSite struct {
	*site
	url      string
	provider rig.OIDCProvider
	replicas [2]*gate
	// lastCallback is the address at which a browser last came back from the provider.
	lastCallback *atomic.Value
	// spoil names a parameter of the next authorization request, which is then altered on its way.
	spoil *atomic.Value
}

func newOIDCSite(t *testing.T, start startProvider, rotate bool) oidcSite {
	mlflow, addresses := plainMLflow.Get(t), [2]string{rig.FreeAddress(t), rig.FreeAddress(t)}
	s := oidcSite{site: &site{t: t, dir: t.TempDir()}, lastCallback: new(atomic.Value), spoil: new(atomic.Value)}
	s.url = s.front(roundRobin(t, addresses))
	s.provider = start(t, rig.OIDCConfig{PublicURL: s.url, TokenLifetime: idTokenLifetime, RotateRefreshTokens: rotate})
	s.write("client-secret", s.provider.ClientSecret())
	s.replicas[0] = s.follow(strings.NewReplacer(
		"http://127.0.0.1:5000", mlflow.URL, "http://127.0.0.1:8080", s.url,
		"https://keycloak.example.com/realms/acme", s.provider.Issuer(), "127.0.0.1:8080", addresses[0]),
		"4. Configure mlgate", "5. Create two teams", "8. Start mlgate")
	if !rotate { // Rotation needs each browser kept on one replica.
		s.replicas[1] = s.start(s.command("serve --listen " + addresses[1])).ready()
	}
	return s
}

func (s oidcSite) front(upstream string) string {
	target, err := url.Parse(upstream)
	require.NoError(s.t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(resp *http.Response) error {
		if resp.Request.URL.Path == "/auth/callback" {
			s.lastCallback.Store(resp.Request.URL.RequestURI())
		}
		if location := resp.Header.Get("Location"); strings.Contains(location, "code_challenge=") {
			if name, _ := s.spoil.Swap("").(string); name != "" {
				resp.Header.Set("Location", strings.Replace(location, "&"+name+"=", "&"+name+"=A", 1))
			}
		}
		return nil
	}
	server := httptest.NewServer(proxy)
	s.t.Cleanup(server.Close)
	return server.URL
}

func (s oidcSite) in(t *testing.T) oidcSite {
	s.site = s.with(t)
	return s
}

// signIn opens a page of the UI in a new browser, and signs in on the way.
func (s oidcSite) signIn(user, address string) tab {
	s.t.Helper()
	page := openTab(s.t, s.url+address)
	s.provider.SignIn(page.Tab, user)
	page.Await(inBar("label")+".textContent", user+" Example")
	return page
}

func inBar(id string) string {
	return `document.querySelector("mlgate-bar").shadowRoot.getElementById("` + id + `")`
}

// askForCredential ticks the given boxes, and signs in again.
func (s oidcSite) askForCredential(page tab, user string, limits ...string) {
	s.t.Helper()
	page.Visit(s.url + "/auth/credentials?ns=team-a")
	for _, limit := range limits {
		page.Click("[name=" + limit + "]")
	}
	page.Click("#order button")
	s.provider.SignIn(page.Tab, user)
}

func (s oidcSite) makeCredential(page tab, user string, limits ...string) string {
	s.t.Helper()
	s.askForCredential(page, user, limits...)
	page.Await(textOf("shell"), "export MLFLOW_TRACKING_URI='"+s.url+"/ns/team-a'")
	return page.Eval(textOf("credential"))
}

func textOf(id string) string { return `document.getElementById("` + id + `").textContent` }

// awaitStatus waits until each replica gives a credential that status.
func (s oidcSite) awaitStatus(credential string, want int) {
	s.t.Helper()
	for _, replica := range s.replicas {
		caller := newCaller(s.t, replica.url+"/ns/team-a").WithToken(credential)
		wait.Until(s.t, "the credential gets "+http.StatusText(want), func() bool { return caller.Do(listExperiments).Status == want })
	}
}

// acrossExpiries repeats work until three ID tokens' lifetimes have passed.
func acrossExpiries(work func()) {
	for end := time.Now().Add(3 * idTokenLifetime); time.Now().Before(end); time.Sleep(idTokenLifetime / 10) {
		work()
	}
	work()
}
