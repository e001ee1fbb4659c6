package loginui_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/session"
)

func (s *site) postForm(path, form string) *httptest.ResponseRecorder {
	return s.do("POST", path, form, "Content-Type", "application/x-www-form-urlencoded")
}

func TestMakeUseAndRevokeACredential(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	w := s.do("GET", "auth/credentials?ns=a", "", "Sec-Fetch-Mode", "navigate")
	assert.Equal(t, "../auth/login?next=%2Fauth%2Fcredentials%3Fns%3Da", w.Header().Get("Location"))
	assert.Equal(t, 401, s.do("GET", "auth/credentials", "").Code)

	s.signIn("/")
	body := s.do("GET", "auth/credentials", "").Body.String()
	assert.Contains(t, body, "Ada &lt;b&gt;")
	assert.NotContains(t, body, "read_only", "nothing here could enforce it")
	for _, form := range []string{"", "days=0", "days=31", "days=1&read_only=on", "days=1&namespace=a&only_here=on", "days=1&namespace=a'%3Bid"} {
		assert.Equal(t, 400, s.postForm("auth/credentials", form).Code, form)
	}

	next := strings.TrimPrefix(s.postForm("auth/credentials", "days=7").Header().Get("Location"), "../")
	state := strings.TrimPrefix(next, "auth/login?credential=")
	assert.Contains(t, s.do("GET", next, "").Body.String(), `data-credential="`+state+`"`)
	ds, dsr := s.descope.SignIn(ada.ID)
	form := url.Values{"state": {state}, "sessionJwt": {ds}, "refreshJwt": {dsr}}.Encode()
	w = s.postForm("auth/callback", form)
	require.Equal(t, 200, w.Code, w.Body)
	assert.Equal(t, []string{"same-origin", "no-store"}, []string{w.Header().Get("Cross-Origin-Opener-Policy"), w.Header().Get("Cache-Control")})
	assert.Equal(t, 403, s.postForm("auth/callback", form).Code, "it is shown once")

	bearer := []string{"Authorization", "Bearer " + regexp.MustCompile(`mlgate_pc1_[\w-]+`).FindString(w.Body.String())}
	assert.Contains(t, decode(t, s.do("GET", "auth/user", "", bearer...).Body)["credential"], "id")
	assert.Contains(t, s.do("GET", "auth/credentials", "", bearer...).Body.String(), "Only a browser")
	assert.Equal(t, 401, s.do("POST", "auth/revoke", "").Code)
	assert.JSONEq(t, "{}", s.do("POST", "auth/revoke", "", bearer...).Body.String())
	assert.Equal(t, 401, s.do("GET", "auth/user", "", bearer...).Code)
	assert.Equal(t, http.StatusOK, s.do("POST", "auth/renew", "").Code)
}

func TestCredentialsCanBeTurnedOff(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{DisablePersonalCredentials: true})
	s.signIn("/")
	body := s.do("GET", "auth/credentials", "").Body.String()
	assert.Contains(t, body, "turned off")
	assert.NotContains(t, body, `id="order"`)
	assert.Equal(t, 403, s.postForm("auth/credentials", "days=1").Code)
}
