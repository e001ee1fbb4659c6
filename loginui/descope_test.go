package loginui_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/session"
)

func TestARenamedRefreshCookieIsFound(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	ds, dsr := s.descope.SignIn(ada.ID)
	s.jar.SetCookies(root, []*http.Cookie{{Name: "acme_refresh", Value: dsr}})
	body := s.handover(map[string]string{"sessionJwt": ds, "cookieName": "acme_refresh"})
	w := s.do("POST", "auth/login", strings.Replace(body, "{", `{"nextRefreshSeconds":90,`, 1))
	require.Equal(t, 200, w.Code, w.Body)
	assert.Equal(t, []any{90, dsr}, []any{cookieOf(w, "DS").MaxAge, cookieOf(w, "DSR").Value})
}

func cookieOf(w *httptest.ResponseRecorder, name string) http.Cookie {
	for _, cookie := range w.Result().Cookies() {
		if cookie.Name == name {
			return *cookie
		}
	}
	return http.Cookie{}
}

func TestASignInWithNoRefreshTokenIsLogged(t *testing.T) {
	var log strings.Builder
	s := newSite(t, loginui.Config{}, session.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	ds, _ := s.descope.SignIn(ada.ID)
	require.Equal(t, 200, s.do("POST", "auth/login", s.handover(map[string]string{"sessionJwt": ds})).Code)
	assert.Contains(t, log.String(), "cookie domain must cover this host")
}

func TestOnlyTheEndOfAPopupCanBeReachedByItsOpener(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	for query, endsPopup := range map[string]bool{
		"redirect_mode=popup&descope-login-flow=e&code=c": true,
		"redirect_mode=popup&descope-login-flow=e&err=no": true,
		"redirect_mode=popup&descope-login-flow=e":        false,
		"redirect_mode=popup&code=c":                      false,
		"descope-login-flow=e&code=c":                     false,
		"":                                                false,
	} {
		w := s.do("GET", "auth/login?"+query, "")
		assert.Equal(t, endsPopup, w.Header().Get("Cross-Origin-Opener-Policy") == "", query)
		assert.Equal(t, endsPopup, strings.Contains(w.Body.String(), "data-ends-popup"), query)
	}
}

func TestAPopupNeverGoesOnToMLflow(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	require.Equal(t, 200, s.signIn("").Code)
	assert.Contains(t, s.do("GET", "auth/login?redirect_mode=popup&descope-login-flow=e&code=c", "").Body.String(), "data-ends-popup")
}
