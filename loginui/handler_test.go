package loginui_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

var (
	quiet = slog.New(slog.DiscardHandler)
	root  = &url.URL{Scheme: "https", Host: "gate.test", Path: "/mlflow/"}
	ada   = mlgatetest.DescopeUser{
		ID: "U1", Email: "ada@example.com", Name: "Ada <b>", Roles: []string{"lead"}, Tenants: map[string]access.Tenant{"T": {}},
	}
)

// A site is a Handler under a sub-path, and one browser.
type site struct {
	t       testing.TB
	handler http.Handler
	jar     *cookiejar.Jar
	descope *mlgatetest.Descope
	down    atomic.Bool
}

func newSite(t testing.TB, config loginui.Config, sessions session.Config) *site {
	var err error
	s := &site{t: t}
	s.jar, err = cookiejar.New(nil)
	require.NoError(t, err)
	sessions.Logger = cmp.Or(sessions.Logger, quiet)
	if sessions.Kubernetes == nil && sessions.Proxy.Peers == nil {
		s.descope = mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{ada}})
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if s.down.Load() {
				w.WriteHeader(http.StatusBadGateway)
				return
			}
			s.descope.ServeHTTP(w, r)
		}))
		t.Cleanup(server.Close)
		sessions.Descope = session.Descope{ProjectID: s.descope.ProjectID(), BaseURL: server.URL}
	}
	config.Sessions, err = session.New(sessions)
	require.NoError(t, err)
	handler, err := loginui.New(config)
	require.NoError(t, err)
	s.handler = http.StripPrefix("/mlflow", handler)
	return s
}

// do takes headers as names and values in turn.
func (s *site) do(method, path, body string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, root.String()+path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	for _, cookie := range s.jar.Cookies(root) {
		r.AddCookie(cookie)
	}
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	s.jar.SetCookies(root, w.Result().Cookies())
	return w
}

var statePattern = regexp.MustCompile(`data-state="(\w+)"`)

func (s *site) handover(fields map[string]string) string {
	match := statePattern.FindStringSubmatch(s.do("GET", "auth/login", "").Body.String())
	require.NotNil(s.t, match)
	fields["state"] = match[1]
	body, err := json.Marshal(fields)
	require.NoError(s.t, err)
	return string(body)
}

func (s *site) signIn(next string) *httptest.ResponseRecorder {
	ds, dsr := s.descope.SignIn(ada.ID)
	w := s.do("POST", "auth/login", s.handover(map[string]string{"sessionJwt": ds, "refreshJwt": dsr, "next": next}))
	require.Equal(s.t, http.StatusOK, w.Code, w.Body)
	return w
}

func decode(t *testing.T, body io.Reader) (fields map[string]any) {
	require.NoError(t, json.NewDecoder(body).Decode(&fields))
	return fields
}

func TestSignInAndOut(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	w := s.do("GET", "auth/user", "")
	assert.Equal(t, 401, w.Code)
	assert.Equal(t, "UNAUTHENTICATED", decode(t, w.Body)["error_code"])

	assert.JSONEq(t, `{"location":"../?ns=a#/experiments/1"}`, s.signIn("/?ns=a#/experiments/1").Body.String())

	w = s.do("GET", "auth/user", "")
	assert.Equal(t, "no-store", w.Header().Get("Cache-Control"))
	user := decode(t, w.Body)
	expires, err := time.Parse(time.RFC3339, user["expires_at"].(string))
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now().Add(10*time.Minute), expires, 5*time.Minute)
	assert.InDelta(t, 600, user["expires_in"], 300)
	delete(user, "expires_at")
	delete(user, "expires_in")
	assert.Equal(t, decode(t, strings.NewReader(`{
		"user_id": "U1", "username": "U1", "email": "ada@example.com", "name": "Ada <b>",
		"roles": ["lead"], "permissions": [], "tenants": {"T": {"roles": [], "permissions": []}},
		"source": "descope", "teams": ["T"], "agent": null, "agent_session": null, "rbac_user": "descope:user:U1",
		"rbac_groups": ["descope:authenticated", "descope:human:U1", "descope:role:lead", "descope:team:T", "descope:team:T:human:U1"]
	}`)), user)

	s.descope.SetSessionLifetime(time.Hour)
	assert.InDelta(t, 3600, decode(t, s.do("POST", "auth/renew", "").Body)["expires_in"], 300)

	assert.Contains(t, s.do("GET", "auth/logout", "").Body.String(), "Ada &lt;b&gt;")
	assert.Zero(t, s.descope.Calls("logout"), "a GET only asks")
	w = s.do("POST", "auth/logout", "")
	assert.Equal(t, []any{303, "../auth/logout"}, []any{w.Code, w.Header().Get("Location")})
	assert.Equal(t, 1, s.descope.Calls("logout"))
	assert.Contains(t, s.do("GET", "auth/logout", "").Body.String(), "You are signed out")
	assert.Empty(t, s.jar.Cookies(root))
}

func TestOtherOriginsCannotPost(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	body := s.handover(map[string]string{"sessionJwt": s.descope.SessionToken(ada.ID, time.Hour)})
	s.signIn("/")
	for _, path := range []string{"auth/login", "auth/logout", "auth/renew", "auth/callback", "auth/credentials", "auth/revoke"} {
		for _, header := range [][]string{
			{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://other.test"}, {"Origin", "null"},
		} {
			w := s.do("POST", path, body, header...)
			assert.Equal(t, 403, w.Code, "%s %s", path, header)
			assert.Empty(t, w.Result().Cookies())
		}
	}
	assert.Zero(t, s.descope.Calls("logout")+s.descope.Calls("refresh"))
	assert.Equal(t, 200, s.do("POST", "auth/login", body, "Origin", "https://gate.test").Code)
}

func TestBadRequests(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{})
	ds := s.descope.SessionToken(ada.ID, time.Hour)
	assert.Equal(t, 400, s.do("POST", "auth/login", s.handover(map[string]string{"sessionJwt": ds}), "Content-Type", "text/plain").Code)
	assert.Equal(t, 400, s.do("POST", "auth/login", `{"state":1}`).Code)
	assert.Equal(t, 413, s.do("POST", "auth/login", `{"state":"`+strings.Repeat("x", 1<<20)).Code)
	assert.Equal(t, 403, s.do("POST", "auth/login", `{"sessionJwt":"`+ds+`"}`).Code)
	assert.Equal(t, 401, s.do("POST", "auth/login", s.handover(map[string]string{"sessionJwt": ds + "x"})).Code)
	assert.Equal(t, 401, s.do("GET", "auth/user", "").Code)
	for _, path := range []string{"auth/", "auth/login/", "auth%2Flogin", "auth/../auth/login"} {
		assert.Equal(t, 404, s.do("GET", path, "").Code, path)
	}
	w := s.do("GET", "auth/renew", "")
	assert.Equal(t, []any{405, "POST"}, []any{w.Code, w.Header().Get("Allow")})
}

func TestAnOutageIsLoggedAndStartsNoLogin(t *testing.T) {
	var log bytes.Buffer
	s := newSite(t, loginui.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}, session.Config{})
	s.signIn("/")
	s.jar.SetCookies(root, []*http.Cookie{{Name: "DS", Path: "/", MaxAge: -1}})
	s.down.Store(true)

	for _, w := range []*httptest.ResponseRecorder{s.do("POST", "auth/renew", ""), s.do("GET", "auth/login", ""), s.do("GET", "auth/user", "")} {
		assert.Equal(t, 503, w.Code)
		assert.NotEmpty(t, w.Header().Get("Retry-After"))
		assert.Empty(t, w.Result().Cookies())
	}
	assert.Equal(t, 200, s.do("GET", "health", "").Code)
	assert.Contains(t, s.do("GET", "auth/logout", "").Body.String(), "<form")

	w := s.do("POST", "auth/logout", "")
	assert.Equal(t, 503, w.Code)
	assert.Contains(t, w.Body.String(), "could not be reached")
	assert.Empty(t, s.jar.Cookies(root))
	assert.Contains(t, log.String(), "status 502")
	assert.NotContains(t, log.String(), "eyJ")
}

func TestTheLoginPageIsBrandedAndStrict(t *testing.T) {
	s := newSite(t, loginui.Config{
		Title: "Lab <1>", LogoURL: "https://img.test/logo.svg", FlowID: `my"flow`, FlowOrigins: []string{"https://captcha.test/api"},
	}, session.Config{})
	w := s.do("GET", "auth/login?next=/%22%3E%3Cimg%20src=x%3E", "")
	for _, want := range []string{"Lab &lt;1&gt;", `src="https://img.test/logo.svg"`, "my&#34;flow", "web-component@4.3.2", "sha384-jkNsr0x"} {
		assert.Contains(t, w.Body.String(), want)
	}
	assert.NotContains(t, w.Body.String(), "src=x")

	policy := w.Header().Get("Content-Security-Policy")
	for _, want := range []string{"default-src 'none'", "frame-ancestors 'none'", "https://img.test ", "frame-src https://captcha.test"} {
		assert.Contains(t, policy, want)
	}
	assert.NotContains(t, policy, "unsafe")
	assert.NotEqual(t, policy, s.do("GET", "auth/login", "").Header().Get("Content-Security-Policy"), "each page has its own nonce")
}

type cluster struct{}

func (cluster) AuthenticateToken(_ context.Context, token access.Token) (access.Identity, error) {
	if token.Reveal() != "good" {
		return access.Identity{}, access.ErrBadCredential
	}
	return access.Identity{Source: access.SourceKubernetes, User: "kim", Token: token}, nil
}

func TestWithoutDescopeThePageTakesAToken(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{Kubernetes: cluster{}})
	assert.NotContains(t, s.do("GET", "auth/login", "").Body.String(), "data-from-storage")
	assert.Equal(t, 401, s.do("POST", "auth/login", s.handover(map[string]string{"token": "bad"})).Code)
	assert.Equal(t, 200, s.do("POST", "auth/login", s.handover(map[string]string{"token": "good"})).Code)
	user := decode(t, s.do("POST", "auth/renew", "").Body)
	assert.Equal(t, []any{"kim", nil, nil}, []any{user["username"], user["email"], user["expires_in"]})
}

func TestBehindAProxyThereIsNothingToSignInOrOutOf(t *testing.T) {
	s := newSite(t, loginui.Config{}, session.Config{Proxy: session.Proxy{Peers: []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32")}}})
	assert.Equal(t, 403, s.do("GET", "auth/login", "").Code)
	body := s.do("GET", "auth/logout", "", "X-MCP-Human-ID", "kim").Body.String()
	assert.Contains(t, body, "only it can sign you out")
	assert.NotContains(t, body, "<form")
}
