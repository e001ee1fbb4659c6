package session_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

const day = 24 * time.Hour

var aWeek = session.CredentialRequest{Lifetime: 7 * day}

func (b browser) beginCredential(request session.CredentialRequest) (location, state string) {
	b.inAuth("POST", "credentials", "", func(w http.ResponseWriter, r *http.Request) {
		var err error
		location, state, err = b.world.BeginCredential(w, r, request)
		assert.NoError(b.world.t, err)
	})
	return location, state
}

func (b browser) credentialFrom(p *provider, user string, request session.CredentialRequest) (session.CallbackResult, error) {
	location, _ := b.beginCredential(request)
	return b.callback(p.authorize(b.world.t, location, user))
}

func (b browser) postCallback(form url.Values) (result session.CallbackResult, err error) {
	b.inAuth("POST", "callback", form.Encode(), func(w http.ResponseWriter, r *http.Request) { result, err = b.world.Callback(w, r) })
	return result, err
}

// credentialFromDescope runs the flow again, as the page does.
func (b browser) credentialFromDescope(user string, inCookies bool) (session.CallbackResult, error) {
	_, state := b.beginCredential(aWeek)
	ds, dsr := b.world.descope.SignIn(user)
	if inCookies {
		b.jar.SetCookies(gateURL, []*http.Cookie{{Name: "DS", Value: ds}, {Name: "DSR", Value: dsr}})
		ds, dsr = "", ""
	}
	return b.postCallback(url.Values{"state": {state}, "sessionJwt": {ds}, "refreshJwt": {dsr}})
}

func secretOf(t *testing.T) func(session.CallbackResult, error) string {
	return func(made session.CallbackResult, err error) string {
		t.Helper()
		require.NoError(t, err)
		require.Regexp(t, `^mlgate_pc1_[A-Za-z0-9_-]{60,}$`, made.Credential.Reveal())
		return made.Credential.Reveal()
	}
}

func (w *world) revoke(credential string) (access.Identity, error) {
	r := httptest.NewRequest(http.MethodPost, "/auth/revoke", nil)
	r.SetBasicAuth("anyone", credential)
	if err := w.RevokeCredential(r); err != nil {
		return access.Identity{}, err
	}
	return access.Identity{User: "its holder"}, nil
}

func TestACredentialFollowsThePersonForDays(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		p.reissues = true
		log, b := w.logged(), w.signInAt(p, "ada")
		credential := secretOf(t)(b.credentialFrom(p, "ada", session.CredentialRequest{Lifetime: 7 * day, Namespace: "a", ReadOnly: true}))
		expires := time.Now().Add(7 * day)
		require.NoError(t, b.signOut())

		for range 6 {
			time.Sleep(day)
			w.restart(func(*session.Config) {})
			before := p.calls["refresh_token"]
			inParallel(10, func(int) { assertStatus(t, 200)(w.bearer(credential)) })
			assertStatus(t, 200)(w.accessKey(credential))
			assert.Equal(t, before+1, p.calls["refresh_token"])
		}
		p.users["ada"]["groups"] = "/team-b"
		time.Sleep(tokenLifetime)
		id, err := w.bearer(credential)
		require.NoError(t, err)
		assert.Equal(t, []any{"oidc:user:ada", "ada.l", []string{"/team-b"}, "a", true, false},
			[]any{id.User, id.Username, id.Teams, id.Credential.Namespace, id.Credential.ReadOnly, id.Renewable})
		assert.True(t, expires.Equal(id.Expires))
		assert.Contains(t, log.String(), "credential="+id.Credential.ID)
		assert.NotContains(t, log.String(), "mlgate_pc1_")

		time.Sleep(time.Until(expires) - time.Second)
		assertStatus(t, 200)(w.bearer(credential))
		time.Sleep(time.Second)
		_, err = w.bearer(credential)
		assert.ErrorContains(t, err, "expired")
	})
}

func TestWhatEndsACredential(t *testing.T) {
	for reason, end := range map[string]func(*world, *provider){
		"invalid_grant":  func(_ *world, p *provider) { delete(p.users, "ada") },
		"another ID":     func(_ *world, p *provider) { p.users["ada"]["sub"] = "someone-else" },
		"requires":       func(w *world, _ *provider) { w.config.Issuers[0].RequiredClaims = map[string][]string{"hd": {"acme"}} },
		"turned off":     func(w *world, _ *provider) { w.config.DisablePersonalCredentials = true },
		"no longer used": func(w *world, _ *provider) { w.config.Issuers[0].URL = "https://other.test" },
		"another server": func(w *world, _ *provider) { w.config.CookieKeys = []string{cookieKey + "2"} },
	} {
		withProvider(t, func(t *testing.T, w *world, p *provider) {
			credential, kube := secretOf(t)(w.signInAt(p, "ada").credentialFrom(p, "ada", aWeek)), &cluster{}
			w.restart(func(c *session.Config) { c.CookieKeys, c.Kubernetes = []string{cookieKey + "2", cookieKey}, kube })
			assertStatus(t, 200)(w.bearer(credential))
			w.restart(func(*session.Config) { end(w, p) })
			id, err := w.bearer(credential)
			assertStatus(t, 401)(id, err)
			assert.ErrorContains(t, err, reason)
			assert.Empty(t, kube.shown)
		})
	}
}

func TestAnAlteredCredentialIsRefused(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b := w.signInAt(p, "ada")
		credential := secretOf(t)(b.credentialFrom(p, "ada", aWeek))
		for i := range credential {
			assertStatus(t, 401)(w.bearer(credential[:i]))
			assertStatus(t, 401)(w.bearer(credential[:i] + string(credential[i]^1) + credential[i+1:]))
		}
		sealed := strings.TrimPrefix(credential, "mlgate_pc1_")
		assertStatus(t, 401)(w.revoke(sealed))
		assertStatus(t, 401)(w.withHeader(http.Header{"Cookie": {"mlgate_refresh=" + sealed}}))
		assertStatus(t, 401)(w.bearer("mlgate_pc1_" + b.cookies()["mlgate_refresh"]))
	})
}

func TestRevokingACredential(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b := w.signInAt(p, "ada")
		credential, other := secretOf(t)(b.credentialFrom(p, "ada", aWeek)), secretOf(t)(b.credentialFrom(p, "ada", aWeek))
		replica := *w
		replica.restart(func(*session.Config) {})
		assertStatus(t, 200)(w.bearer(credential))
		assertStatus(t, 200)(replica.bearer(credential))

		w.fail(hang)
		assertStatus(t, 503)(w.revoke(credential))
		assertStatus(t, 200)(w.bearer(credential))
		w.heal()
		assertStatus(t, 200)(w.revoke(credential))
		assertStatus(t, 401)(w.bearer(credential))
		time.Sleep(tokenLifetime)
		assertStatus(t, 401)(replica.bearer(credential))

		w.fail(hang)
		assertStatus(t, 503)(w.bearer(other))
		w.heal()
		p.metadata["revocation_endpoint"] = nil
		w.restart(func(*session.Config) {})
		assertStatus(t, 400)(w.revoke(other))
		assertStatus(t, 200)(w.bearer(other))
	})
}

func TestACredentialNeedsASignInOfItsOwn(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b := w.signInAt(p, "ada")
		location, _ := b.beginCredential(aWeek)
		asked := queryOf(t, location)
		assert.Equal(t, []string{"login consent", "0", "openid profile email offline_access"}, []string{asked.Get("prompt"), asked.Get("max_age"), asked.Get("scope")})

		for _, destination := range []string{"empty", "iframe", "script"} {
			location, _ := b.beginCredential(aWeek)
			b.inAuth("GET", "callback?"+p.authorize(t, location, "ada").Encode(), "", func(out http.ResponseWriter, r *http.Request) {
				r.Header.Set("Sec-Fetch-Dest", destination)
				assertStatus(t, 403)(identity(w.Callback(out, r)))
			})
		}
		refused := func(user, reason string) {
			made, err := b.credentialFrom(p, user, aWeek)
			assertStatus(t, 403)(made.Identity, err)
			assert.ErrorContains(t, err, reason)
			assert.True(t, made.Credential.IsZero())
		}
		refused("bob", "someone else")
		p.rotates = true
		refused("ada", "rotates refresh tokens")
		p.extra["refresh_token"] = nil
		refused("ada", "no refresh token")
		p.users["ada"]["auth_time"] = time.Now().Add(-time.Minute).Unix()
		refused("ada", "did not ask you")

		id, err := b.visit()
		require.NoError(t, err)
		assert.Equal(t, "ada", id.ID)
	})
}

func TestOnlyABrowsersLoginCanAskForACredential(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		b := w.signInAt(p, "ada")
		credential := secretOf(t)(b.credentialFrom(p, "ada", aWeek))
		ask := func(r *http.Request, lifetime time.Duration) int {
			_, _, err := w.BeginCredential(httptest.NewRecorder(), r, session.CredentialRequest{Lifetime: lifetime})
			return status(access.Identity{}, err)
		}
		withBoth := b.request()
		withBoth.Header.Set("Authorization", "Bearer "+credential)
		assert.Equal(t, []int{200, 400, 400, 403, 403}, []int{
			ask(b.request(), 30*day), ask(b.request(), 31*day), ask(b.request(), 0), ask(withBoth, day), ask(w.newBrowser().request(), day),
		})
		assertStatus(t, 401)(w.newBrowser().handOver(session.Handover{Token: access.NewToken(credential)}))

		location, _ := b.beginCredential(aWeek)
		w.restart(func(c *session.Config) { c.DisablePersonalCredentials = true })
		assert.Equal(t, 403, ask(b.request(), day))
		assertStatus(t, 403)(identity(b.callback(p.authorize(t, location, "ada"))))
	})
}

func TestTheStatedExpiryIsNoLaterThanTheProviders(t *testing.T) {
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		for seconds, want := range map[int]time.Duration{0: 7 * day, 1800: 30 * time.Minute} {
			p.extra["refresh_expires_in"] = seconds
			made, err := w.signInAt(p, "ada").credentialFrom(p, "ada", aWeek)
			require.NoError(t, err)
			assert.Equal(t, want, time.Until(made.Identity.Expires))
		}
	})
}

func TestACredentialFromDescopeOutlivesTheLogout(t *testing.T) {
	for _, inCookies := range []bool{false, true} {
		inWorld(t, mlgatetest.DescopeConfig{CookieMode: inCookies, RefreshLifetime: 3 * day}, func(t *testing.T, w *world) {
			b := w.signIn(ada.ID)
			credential := secretOf(t)(b.credentialFromDescope(ada.ID, inCookies))
			assertStatus(t, 200)(b.renew())
			require.NoError(t, b.signOut())

			time.Sleep(2 * day)
			w.restart(func(*session.Config) {})
			id, err := w.bearer(credential)
			require.NoError(t, err)
			assert.Equal(t, []any{"descope:user:U-ada", ada.Email, day}, []any{id.User, id.Email, time.Until(id.Expires)})

			assertStatus(t, 200)(w.revoke(credential))
			w.restart(func(*session.Config) {})
			assertStatus(t, 401)(w.bearer(credential))
		})
	}
}

func TestDescopeGivesNoCredentialWithoutANewLoginThatLasts(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		_, older := w.descope.SignIn(ada.ID)
		time.Sleep(time.Minute)
		b := w.signIn(ada.ID)
		for _, form := range []url.Values{{}, {"refreshJwt": {b.cookies()["DSR"]}}, {"refreshJwt": {older}}, {"sessionJwt": {b.cookies()["DS"]}}} {
			_, state := b.beginCredential(aWeek)
			form.Set("state", state)
			assertStatus(t, 403)(identity(b.postCallback(form)))
		}
		for _, inCookies := range []bool{false, true} {
			assertStatus(t, 403)(identity(w.signIn(ada.ID).credentialFromDescope(bob.ID, inCookies)))
		}
	})
	inWorld(t, mlgatetest.DescopeConfig{RotateRefreshTokens: true}, func(t *testing.T, w *world) {
		for _, inCookies := range []bool{false, true} {
			b := w.signIn(ada.ID)
			_, err := b.credentialFromDescope(ada.ID, inCookies)
			assert.ErrorContains(t, err, "rotates refresh tokens")
			assertStatus(t, 200)(b.renew())
		}
	})
}

// The fixture was made at the start of synctest's clock. People keep cookies and credentials
// across an upgrade, so add a fixture for a new format and never edit this one.
func TestStoredOIDCCookiesAndCredentialsAreStillRead(t *testing.T) {
	var fixture struct {
		Cookies    map[string]string
		Credential string
	}
	data, err := os.ReadFile("testdata/oidc-v1.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &fixture))
	withProvider(t, func(t *testing.T, w *world, p *provider) {
		p.grants["refresh-0"], p.grants["refresh-1"] = &grant{user: "ada"}, &grant{user: "ada"}
		b := w.newBrowser()
		for name, value := range fixture.Cookies {
			b.jar.SetCookies(gateURL, []*http.Cookie{{Name: name, Value: value}})
		}
		assertStatus(t, 200)(b.visit())
		assert.Zero(t, p.calls["refresh_token"])
		assertStatus(t, 200)(b.renew())

		id, err := w.bearer(fixture.Credential)
		require.NoError(t, err)
		assert.Equal(t, []any{"oidc:user:ada", "team-a", true, 7 * day}, []any{id.User, id.Credential.Namespace, id.Credential.ReadOnly, time.Until(id.Expires)})
	})
}
