package session_test

import (
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/session"
)

func queryOf(t *testing.T, address string) url.Values {
	u, err := url.Parse(address)
	require.NoError(t, err)
	return u.Query()
}

func TestTwoTabsSignInOnAnyReplica(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b := w.newBrowser()
		first, second := b.beginRedirect("/?ns=a#/runs/1"), b.beginRedirect("/second")
		asked := queryOf(t, first)
		assert.Equal(t, []string{"code", "S256", "openid profile email", "https://gate.test/auth/callback", ""},
			[]string{asked.Get("response_type"), asked.Get("code_challenge_method"), asked.Get("scope"), asked.Get("redirect_uri"), asked.Get("prompt")})
		for _, secret := range []string{"state", "nonce", "code_challenge"} {
			assert.NotEqual(t, asked.Get(secret), queryOf(t, second).Get(secret))
		}
		assert.Empty(t, b.cookies(), "only the login pages get an attempt's cookie")

		w.restart(func(*session.Config) {})
		for location, next := range map[string]string{first: "/?ns=a#/runs/1", second: "/second"} {
			result, err := b.callback(p.authorize(t, location, "ada"))
			require.NoError(t, err)
			assert.Equal(t, []any{next, "oidc:user:ada", true}, []any{result.Next, result.Identity.User, result.Credential.IsZero()})
		}
		w.restart(func(*session.Config) {})
		id, err := b.visit()
		require.NoError(t, err)
		assert.Equal(t, []any{[]string{"/team-a"}, "ada.l", true}, []any{id.Teams, id.Username, id.Renewable})
		assert.Zero(t, p.calls["refresh_token"])
	})
}

func TestBadCallbacksSignNobodyIn(t *testing.T) {
	for name, c := range map[string]struct {
		claims claims
		query  url.Values
		status int
		reason string
	}{
		"wrong state":        {query: url.Values{"state": {rand.Text()}}, status: 403, reason: "not started in this browser"},
		"no state":           {query: url.Values{"state": nil}, status: 403, reason: "not started in this browser"},
		"wrong code":         {query: url.Values{"code": {"guess"}}, status: 401, reason: "invalid_grant"},
		"no code":            {query: url.Values{"code": nil}, status: 401, reason: "no code"},
		"another issuer":     {query: url.Values{"iss": {"https://other.test"}}, status: 401, reason: "not from the provider"},
		"no issuer":          {query: url.Values{"iss": nil}, status: 401, reason: "not from the provider"},
		"refused":            {query: url.Values{"error": {"access_denied"}, "error_description": {"Not assigned"}}, status: 401, reason: "access_denied: Not assigned"},
		"wrong nonce":        {claims: claims{"nonce": "other"}, status: 401, reason: "nonce"},
		"no nonce":           {claims: claims{"nonce": nil}, status: 401, reason: "nonce"},
		"wrong audience":     {claims: claims{"aud": "other"}, status: 401, reason: "audience"},
		"another client":     {claims: claims{"aud": []string{clientID, "other"}, "azp": "other"}, status: 401, reason: "another client"},
		"too many groups":    {claims: claims{"_claim_names": claims{"groups": "src1"}}, status: 401, reason: "left the groups claim out"},
		"token of elsewhere": {claims: claims{"iss": "https://other.test"}, status: 503, reason: "unusable token"},
		"expired token":      {claims: claims{"exp": 1}, status: 503, reason: "expired"},
	} {
		t.Run(name, func(t *testing.T) {
			withProvider(t, func(t *testing.T, w *world, p *provider) {
				b := w.newBrowser()
				p.users["bob"] = c.claims
				query := p.authorize(t, b.beginRedirect("/"), "bob")
				maps.Copy(query, c.query)
				id, err := identity(b.callback(query))
				assertStatus(t, c.status)(id, err)
				assert.ErrorContains(t, err, c.reason)
				assert.NotContains(t, err.Error(), "code_verifier")
				assert.Empty(t, b.cookies())
			})
		})
	}
}

func TestACallbackWorksOnceAndInOneBrowser(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b, victim := w.newBrowser(), w.newBrowser()
		query, late := p.authorize(t, b.beginRedirect("/"), "ada"), p.authorize(t, b.beginRedirect("/"), "ada")
		thief := w.newBrowser()
		pages := gateURL.JoinPath("auth/callback")
		thief.jar.SetCookies(pages, b.jar.Cookies(pages))

		assertStatus(t, 403)(identity(victim.callback(query)))
		injected := p.authorize(t, victim.beginRedirect("/"), "bob")
		injected["code"] = p.authorize(t, b.beginRedirect("/"), "ada")["code"]
		assertStatus(t, 401)(identity(victim.callback(injected)))

		assertStatus(t, 200)(identity(b.callback(query)))
		assertStatus(t, 403)(identity(b.callback(query)))
		assertStatus(t, 401)(identity(thief.callback(query)))
		time.Sleep(time.Hour)
		assertStatus(t, 403)(identity(thief.callback(late)))
	})
}

func TestACallbackCanBeReloadedAfterAnOutage(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b := w.newBrowser()
		query := p.authorize(t, b.beginRedirect("/"), "ada")
		w.fail(hang)
		assertStatus(t, 503)(identity(b.callback(query)))
		w.heal()
		assertStatus(t, 200)(identity(b.callback(query)))
	})
}

func TestCookiesStayWithinWhatProxiesAllow(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		size := func(b browser) (n int) {
			b.inAuth("GET", "login", "", func(_ http.ResponseWriter, r *http.Request) { n = len(r.Header.Get("Cookie")) })
			return n
		}
		b := w.newBrowser()
		for range 50 {
			b.beginRedirect("/" + strings.Repeat("<", 1900))
		}
		location := b.beginRedirect("/?ns=a#/compare?runs=" + strings.Repeat("x", 9000))
		assert.Less(t, size(b), 8000)
		result, err := b.callback(p.authorize(t, location, "ada"))
		require.NoError(t, err)
		assert.Equal(t, "/?ns=a#/compare", result.Next)

		var groups []string
		for range 200 { // As Entra ID names them.
			id := make([]byte, 16)
			_, _ = rand.Read(id)
			groups = append(groups, fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]))
		}
		p.users["ada"]["groups"] = groups
		b = w.signInAt(p, "ada")
		assert.Less(t, size(b), 6500)
		id, err := b.visit()
		require.NoError(t, err)
		assert.ElementsMatch(t, groups, id.Teams)
	})
}

func TestParallelRequestsShareOneOIDCRefresh(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		p.rotates = true
		b := w.signInAt(p, "ada")
		for round := range 3 {
			p.users["ada"]["groups"] = fmt.Sprint(round)
			time.Sleep(tokenLifetime)
			late := b.copy()
			inParallel(20, func(int) { assertStatus(t, 200)(b.visit()) })
			id, err := late.visit()
			require.NoError(t, err)
			assert.Equal(t, []any{round + 1, []string{fmt.Sprint(round)}}, []any{p.calls["refresh_token"], id.Teams})
		}
		delete(p.users, "ada")
		time.Sleep(tokenLifetime)
		assertStatus(t, 401)(b.visit())
		assert.Equal(t, 4, p.calls["refresh_token"], "a refused token is sent once")
	})
}

func TestAnOutageOfTheProviderSignsNobodyOut(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		log, b := w.logged(), w.signInAt(p, "ada")
		faults := map[string]http.HandlerFunc{}
		for _, code := range []string{"invalid_client", "temporarily_unavailable", "forbidden"} {
			faults[code] = func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Content-Type", "application/json")
				answer(400, `{"error":"`+code+`","error_description":"`+r.FormValue("refresh_token")+`"}`)(w, r)
			}
		}
		for _, set := range []map[string]http.HandlerFunc{outages, faults} {
			for name, outage := range set {
				time.Sleep(tokenLifetime)
				before := b.cookies()
				w.fail(outage)
				id, err := b.visit()
				require.Equal(t, 503, status(id, err), name)
				assert.NotContains(t, err.Error(), "refresh-", name)
				assert.Equal(t, before, b.cookies(), name)
				w.heal()
				assert.Equal(t, 200, status(b.visit()), name)
			}
		}
		assert.NotContains(t, log.String(), "refresh-")
	})
}

func TestALoginThatCannotBeRefreshedIsLogged(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		log, withoutIDToken := w.logged(), w.signInAt(p, "ada")
		p.extra["refresh_token"] = nil
		b := w.signInAt(p, "ada")
		id, err := b.visit()
		require.NoError(t, err)
		assert.False(t, id.Renewable)
		assert.Contains(t, log.String(), "offline_access")

		p.extra["id_token"] = nil
		time.Sleep(tokenLifetime)
		assertStatus(t, 401)(b.visit())
		assertStatus(t, 401)(withoutIDToken.visit())
		assert.Contains(t, log.String(), "no ID token")
	})
}

func TestSignOutAtTheProvider(t *testing.T) {
	for name, c := range map[string]struct {
		scopes           []string
		metadata         claims
		revoked, hasPage bool
	}{
		"ends with the provider's session": {hasPage: true},
		"offline":                          {scopes: []string{"offline_access"}, revoked: true, hasPage: true},
		"offline with no revocation":       {scopes: []string{"offline_access"}, metadata: claims{"revocation_endpoint": nil}, hasPage: true},
		"no logout page":                   {metadata: claims{"end_session_endpoint": nil, "token_endpoint_auth_methods_supported": []string{"client_secret_post"}}, revoked: true},
	} {
		t.Run(name, func(t *testing.T) {
			withProvider(t, func(t *testing.T, w *world, p *provider) {
				p.metadata = c.metadata
				w.restart(func(config *session.Config) { config.Issuers[0].Scopes = c.scopes })
				b := w.signInAt(p, "ada")
				late, recorder := b.copy(), httptest.NewRecorder()
				location, err := w.BeginSignOut(recorder, b.request())
				require.NoError(t, err)
				b.jar.SetCookies(gateURL, recorder.Result().Cookies())
				assert.Empty(t, b.cookies())
				assertStatus(t, 401)(late.visit())
				assert.Equal(t, []bool{c.revoked, c.hasPage}, []bool{p.grants["refresh-0"].ended, location != ""})
				if c.hasPage {
					query := queryOf(t, location)
					assert.Equal(t, []string{"1", "https://gate.test/auth/logout"}, []string{query.Get("tenant"), query.Get("post_logout_redirect_uri")})

					kube := &cluster{}
					w.restart(func(c *session.Config) { c.Kubernetes = kube })
					hint := query.Get("id_token_hint")
					id, err := w.bearer(hint)
					assertStatus(t, 401)(id, err)
					assert.ErrorContains(t, err, "no audience is set")
					assert.Empty(t, kube.shown)
					assertStatus(t, 401)(w.withHeader(http.Header{"Cookie": {"mlgate_id=" + hint}}))
				}
			})
		})
	}
}

func TestEndpointsMustBeHTTPS(t *testing.T) {
	for _, endpoint := range []string{"authorization_endpoint", "token_endpoint", "revocation_endpoint", "end_session_endpoint"} {
		withProvider(t, func(t *testing.T, w *world, p *provider) {
			p.metadata[endpoint] = "http://login.test/x"
			_, err := w.BeginRedirect(httptest.NewRecorder(), requestWith(), "oidc", "/")
			assertStatus(t, 503)(access.Identity{}, err)
			assert.ErrorContains(t, err, endpoint)
		})
	}
}

func TestABrowserHasOneLoginAmongSeveralProviders(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		other := session.Issuer{Name: "other", URL: "https://other.test", ClientID: clientID, ClientSecret: clientSecret}
		w.restart(func(c *session.Config) {
			c.Descope = session.Descope{ProjectID: w.descope.ProjectID(), BaseURL: descopeURL}
			c.Issuers = append(c.Issuers, other, session.Issuer{Name: "ci", URL: "https://ci.test", Audience: "gate"})
		})
		b := w.signIn(bob.ID)
		assert.Equal(t, []session.Issuer{{Name: "oidc", URL: p.url}, {Name: "other", URL: other.URL}}, b.begin().Issuers)
		userIs := func(want string) {
			id, err := b.visit()
			require.NoError(t, err)
			assert.Equal(t, want, id.User)
		}
		assertStatus(t, 200)(identity(b.callback(p.authorize(t, b.beginRedirect("/"), "ada"))))
		userIs("oidc:user:ada")
		assert.NotContains(t, b.cookies(), "DSR")
		atProvider := b.copy()
		assertStatus(t, 200)(b.handOver(handover(w.descope.SignIn(bob.ID))))
		userIs("descope:user:U-bob")

		// A refresh token never goes to an issuer that has taken over its provider's name.
		other.Name = ""
		w.restart(func(c *session.Config) { c.Issuers = []session.Issuer{other} })
		_, err := atProvider.renew()
		assert.ErrorIs(t, err, access.ErrNoCredential)
	})
}
