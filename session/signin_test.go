package session_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

func handover(sessionToken, refreshToken string) session.Handover {
	return session.Handover{SessionToken: access.NewToken(sessionToken), RefreshToken: access.NewToken(refreshToken)}
}

func withRoles(user mlgatetest.DescopeUser, n int) mlgatetest.DescopeUser {
	for i := range n {
		user.Roles = append(user.Roles, fmt.Sprintf("a-role-with-a-long-name-%03d", i))
	}
	return user
}

func TestCookieAttributes(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		for _, insecure := range []bool{false, true} {
			w.restart(func(c *session.Config) { c.InsecureCookies = insecure })
			recorder := httptest.NewRecorder()
			assertStatus(t, 200)(w.Renew(recorder, w.signIn(ada.ID).request()))
			maxAges := map[string]int{}
			for _, c := range recorder.Result().Cookies() {
				maxAges[c.Name] = c.MaxAge
				assert.Equal(t, []any{true, !insecure, http.SameSiteLaxMode, "/", ""}, []any{c.HttpOnly, c.Secure, c.SameSite, c.Path, c.Domain})
			}
			assert.Equal(t, map[string]int{"DS": 600, "DSR": 28 * 86400, "mlgate_profile": 28 * 86400}, maxAges)
			assert.Equal(t, "no-store", recorder.Header().Get("Cache-Control"))
		}
	})
}

func TestAHandoverMustMatchThisBrowsersState(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b, h := w.newBrowser(), handover(w.descope.SessionToken(ada.ID, 3*time.Hour), "")
		signIn := func(b browser, state string) (access.Identity, error) {
			h.State = state
			return w.SignIn(httptest.NewRecorder(), b.request(), h)
		}
		assertStatus(t, 403)(signIn(b, ""))
		firstTab, secondTab := b.begin().State, b.begin().State
		assertStatus(t, 403)(signIn(b, ""))
		assertStatus(t, 403)(signIn(b, w.newBrowser().begin().State))
		assertStatus(t, 200)(signIn(b, firstTab))
		assertStatus(t, 200)(signIn(b, secondTab))

		kept := b.copy()
		time.Sleep(time.Hour)
		assertStatus(t, 403)(signIn(kept, firstTab))
	})
}

func TestBadHandoversSetNoSession(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		kube := &cluster{}
		w.restart(func(c *session.Config) { c.Kubernetes = kube })
		ds, dsr := w.descope.SignIn(ada.ID)
		_, bobs := w.descope.SignIn(bob.ID)
		for _, h := range []session.Handover{
			{}, handover(dsr, dsr), handover(ds, ds), handover(ds, bobs), handover(ds, "junk"), handover("junk", dsr),
			handover("k8s-token", ""), {Token: access.NewToken("k8s-token")},
		} {
			b := w.newBrowser()
			assertStatus(t, 401)(b.handOver(h))
			assert.Len(t, b.cookies(), 1, "only the state")
		}
		assert.Empty(t, kube.shown)
	})
}

func TestHandoversInCookieMode(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{CookieMode: true, RotateRefreshTokens: true}, func(t *testing.T, w *world) {
		for _, inCookie := range []struct{ ds, dsr bool }{{false, true}, {true, false}, {true, true}} {
			b := w.newBrowser()
			ds, dsr := w.descope.SignIn(ada.ID)
			if inCookie.ds {
				b.jar.SetCookies(gateURL, []*http.Cookie{{Name: "DS", Value: ds}})
				ds = ""
			}
			if inCookie.dsr {
				b.jar.SetCookies(gateURL, []*http.Cookie{{Name: "DSR", Value: dsr}})
				dsr = ""
			}
			assertStatus(t, 200)(b.handOver(handover(ds, dsr)))
			time.Sleep(time.Hour)
			id, err := b.visit()
			require.NoError(t, err)
			assert.Equal(t, ada.Email, id.Email)
		}
	})
}

func TestANewUserInheritsNothingOfTheLastOne(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		assertStatus(t, 200)(b.handOver(handover(w.descope.SessionToken(bob.ID, time.Minute), "")))
		id, err := b.visit()
		require.NoError(t, err)
		assert.Equal(t, []string{bob.ID, ""}, []string{id.ID, id.Email})
		time.Sleep(time.Minute)
		assertStatus(t, 401)(b.visit())
	})
}

func TestALargeTokenIsSplitAndWhollyRemoved(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		w.descope.SetUser(withRoles(ada, 200))
		b := w.signIn(ada.ID)
		large := b.copy()
		require.Contains(t, b.cookies(), "DS.2")
		for name, value := range b.cookies() {
			assert.Less(t, len(name)+len(value), 4000)
		}
		id, err := b.visit()
		require.NoError(t, err)
		assert.Len(t, id.Roles, 200)

		w.descope.SetUser(ada)
		assertStatus(t, 200)(b.renew())
		assert.NotContains(t, b.cookies(), "DS.1")

		require.NoError(t, large.signOut())
		assert.Empty(t, large.cookies())
	})
}

func TestLabelsSurviveRestartsAndKeyRotation(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		labels := func(id access.Identity, err error) string {
			require.NoError(t, err)
			return id.Name + " " + id.Email
		}
		const want = "Ada ada@example.com"
		b := w.signIn(ada.ID)
		assert.Equal(t, want, labels(w.bearer(w.descope.SessionToken(ada.ID, time.Hour))))

		newKey := strings.Repeat("n", 32)
		w.restart(func(c *session.Config) { c.CookieKeys = []string{newKey, cookieKey} })
		assert.Equal(t, want, labels(b.renew()))
		w.restart(func(c *session.Config) { c.CookieKeys = []string{newKey} })
		assert.Equal(t, want, labels(b.visit()))
		assert.Equal(t, 1, w.descope.Calls("me"))

		var log bytes.Buffer
		w.restart(func(c *session.Config) { c.CookieKeys, c.Logger = nil, slog.New(slog.NewTextHandler(&log, nil)) })
		assert.Contains(t, log.String(), "MLGATE_COOKIE_KEYS")
		assert.Equal(t, " ", labels(b.visit()), "a lost key signs nobody out")
		assert.Equal(t, want, labels(b.renew()))
	})
}

func TestSignInDoesWithoutLabels(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		mux := http.NewServeMux()
		mux.Handle("/", w.descope)
		mux.HandleFunc("/v1/auth/me", hang)
		w.handler = mux
		assertStatus(t, 200)(w.signIn(ada.ID).visit())
	})
}

func TestAPastedTokenIsSealedAndJudgedEveryTime(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		kube := &cluster{}
		w.restart(func(c *session.Config) { c.Descope, c.Kubernetes = session.Descope{}, kube })
		b, token := w.newBrowser(), "k8s-"+strings.Repeat("x", 32<<10-4)
		assert.True(t, b.begin().Token)
		assertStatus(t, 401)(b.handOver(session.Handover{Token: access.NewToken("wrong")}))
		assertStatus(t, 200)(b.handOver(session.Handover{Token: access.NewToken(" " + token + "\n")}))
		assert.NotContains(t, fmt.Sprint(b.cookies()), "k8s-xxx")

		w.restart(func(c *session.Config) { c.CookieKeys = []string{strings.Repeat("n", 32), cookieKey} })
		assertStatus(t, 200)(b.visit())
		assert.Equal(t, []string{"wrong", token, token}, kube.shown)

		assertStatus(t, 401)(w.withHeader(http.Header{"Cookie": {"mlgate_token=" + b.cookies()["mlgate_login"]}}))
		assert.Len(t, kube.shown, 3, "a sealed value opens only under its own name")

		kept := b.copy()
		require.NoError(t, b.signOut())
		assert.Empty(t, b.cookies())
		time.Sleep(12 * time.Hour)
		assertStatus(t, 401)(kept.visit())
	})
}
