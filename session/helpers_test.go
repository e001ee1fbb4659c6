package session_test

import (
	"context"
	"encoding/base64"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	descopeURL = "https://descope.test"
	cookieKey  = "a key for tests only, never for use"
)

var (
	ada     = mlgatetest.DescopeUser{ID: "U-ada", Email: "ada@example.com", Name: "Ada"}
	bob     = mlgatetest.DescopeUser{ID: "U-bob", Email: "bob@example.com", Name: "Bob"}
	gateURL = &url.URL{Scheme: "https", Host: "gate.test", Path: "/"}
)

// A network serves requests with no socket, so that tests run on synctest's clock.
type network struct {
	handler http.Handler
	fault   atomic.Pointer[http.HandlerFunc]
}

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	handler := n.handler
	if fault := n.fault.Load(); fault != nil {
		handler = *fault
	}
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, r)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return w.Result(), nil
}

func (n *network) fail(fault http.HandlerFunc) { n.fault.Store(&fault) }
func (n *network) heal()                       { n.fault.Store(nil) }

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

var outages = map[string]http.HandlerFunc{
	"hang":            hang,
	"500":             answer(500, `{"errorCode":"E000000"}`),
	"429":             answer(429, `{"errorCode":"E130429"}`),
	"firewall":        answer(403, `<h1>Blocked</h1>`),
	"garbage":         answer(200, `<html>`),
	"half a response": answer(200, `{"sessionJwt":"ey`),
	"empty object":    answer(200, `{}`),
	"junk tokens":     answer(200, `{"sessionJwt":"a.b.c","refreshJwt":"d.e.f","keys":[{}]}`),
	"endless":         answer(200, strings.Repeat(" ", 2<<20)),
	"redirect":        http.RedirectHandler("https://elsewhere.test/", http.StatusTemporaryRedirect).ServeHTTP,
}

// A world is a Manager and the Descope that it talks to.
type world struct {
	*network
	*session.Manager
	t       testing.TB
	descope *mlgatetest.Descope
	config  session.Config
}

func newWorld(t testing.TB, project mlgatetest.DescopeConfig) *world {
	project.Users = append(project.Users, ada, bob)
	descope := mlgatetest.NewDescope(project)
	net := &network{handler: descope}
	w := &world{network: net, t: t, descope: descope, config: session.Config{
		Descope:    session.Descope{ProjectID: descope.ProjectID(), BaseURL: descopeURL},
		CookieKeys: []string{cookieKey},
		HTTPClient: &http.Client{Transport: net},
		Logger:     slog.New(slog.DiscardHandler),
	}}
	w.restart(func(*session.Config) {})
	return w
}

// inWorld runs test on a fake clock.
func inWorld(t *testing.T, project mlgatetest.DescopeConfig, test func(*testing.T, *world)) {
	synctest.Test(t, func(t *testing.T) { test(t, newWorld(t, project)) })
}

// restart replaces the Manager with one that remembers nothing.
func (w *world) restart(change func(*session.Config)) {
	change(&w.config)
	manager, err := session.New(w.config)
	require.NoError(w.t, err)
	w.Manager = manager
}

func (w *world) withHeader(header http.Header) (access.Identity, error) {
	r := httptest.NewRequest(http.MethodGet, gateURL.String(), nil)
	r.Header = header
	return w.Authenticate(httptest.NewRecorder(), r)
}

func (w *world) bearer(token string) (access.Identity, error) {
	return w.withHeader(http.Header{"Authorization": {"Bearer " + token}})
}

func (w *world) accessKey(key string) (access.Identity, error) {
	return w.withHeader(http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte("descope:"+key))}})
}

// A browser keeps cookies.
type browser struct {
	world *world
	jar   *cookiejar.Jar
}

func (w *world) newBrowser() browser {
	jar, err := cookiejar.New(nil)
	require.NoError(w.t, err)
	return browser{w, jar}
}

func (w *world) signIn(userID string) browser {
	b := w.newBrowser()
	ds, dsr := w.descope.SignIn(userID)
	_, err := b.handOver(session.Handover{SessionToken: access.NewToken(ds), RefreshToken: access.NewToken(dsr)})
	require.NoError(w.t, err)
	return b
}

func (b browser) request() *http.Request {
	r := httptest.NewRequest(http.MethodGet, gateURL.String(), nil)
	for _, cookie := range b.jar.Cookies(gateURL) {
		r.AddCookie(cookie)
	}
	return r
}

type call func(http.ResponseWriter, *http.Request) (access.Identity, error)

func (b browser) do(r *http.Request, c call) (access.Identity, error) {
	w := httptest.NewRecorder()
	id, err := c(w, r)
	b.jar.SetCookies(gateURL, w.Result().Cookies())
	return id, err
}

func (b browser) visit() (access.Identity, error) { return b.do(b.request(), b.world.Authenticate) }
func (b browser) renew() (access.Identity, error) { return b.do(b.request(), b.world.Renew) }

func (b browser) signOut() error {
	_, err := b.do(b.request(), func(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
		return access.Identity{}, b.world.SignOut(w, r)
	})
	return err
}

func (b browser) begin() session.LoginPage {
	w := httptest.NewRecorder()
	prompt, err := b.world.BeginSignIn(w, b.request())
	require.NoError(b.world.t, err)
	b.jar.SetCookies(gateURL, w.Result().Cookies())
	return prompt
}

func (b browser) handOver(handover session.Handover) (access.Identity, error) {
	if state := b.begin().State; handover.State == "" {
		handover.State = state
	}
	return b.do(b.request(), func(w http.ResponseWriter, r *http.Request) (access.Identity, error) {
		return b.world.SignIn(w, r, handover)
	})
}

func (b browser) cookies() map[string]string {
	values := map[string]string{}
	for _, cookie := range b.jar.Cookies(gateURL) {
		values[cookie.Name] = cookie.Value
	}
	return values
}

// copy returns a browser with the cookies that b has now, which never expire.
func (b browser) copy() browser {
	other := b.world.newBrowser()
	other.jar.SetCookies(gateURL, b.jar.Cookies(gateURL))
	return other
}

// status returns what the gate would answer.
func status(_ access.Identity, err error) int {
	if err == nil {
		return http.StatusOK
	}
	return refusal.From(err).Status
}

func assertStatus(t *testing.T, want int) func(access.Identity, error) {
	return func(id access.Identity, err error) {
		t.Helper()
		assert.Equal(t, want, status(id, err), "error: %v", err)
		assert.Equal(t, err != nil, id.Anonymous())
	}
}

// cluster accepts tokens that start with "k8s-", and records all that it is shown.
type cluster struct{ shown []string }

func (c *cluster) AuthenticateToken(_ context.Context, token access.Token) (access.Identity, error) {
	c.shown = append(c.shown, token.Reveal())
	if !strings.HasPrefix(token.Reveal(), "k8s-") {
		return access.Identity{}, access.ErrBadCredential
	}
	return access.Identity{Source: access.SourceKubernetes, User: "system:serviceaccount:a:job", Token: token}, nil
}
