package session_test

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

const (
	clientID      = "gate"
	clientSecret  = "a secret: with & in it"
	tokenLifetime = 5 * time.Minute
)

// A provider is a fake OpenID provider. Tests edit its fields while no request is under way.
type provider struct {
	url string
	// users has each one's claims. One who is missing is disabled.
	users map[string]claims
	// metadata and extra replace fields of the discovery document and of token responses. Nil removes one.
	metadata, extra claims
	// reissues gives a new refresh token each time, and rotates also spends the old one.
	reissues, rotates bool

	mu     sync.Mutex
	key    ed25519.PrivateKey
	codes  map[string]authorization
	grants map[string]*grant // By refresh token.
	calls  map[string]int
}

type authorization struct {
	user    string
	request url.Values
}

type grant struct {
	user, newest string
	ended        bool
}

func newProvider(address string) *provider {
	seed := sha256.Sum256([]byte(address)) // The same in every run, for the stored cookies.
	return &provider{
		url: address, key: ed25519.NewKeyFromSeed(seed[:]), metadata: claims{}, extra: claims{},
		users: map[string]claims{"ada": {"groups": []string{"/team-a"}, "preferred_username": "ada.l"}, "bob": {}},
		codes: map[string]authorization{}, grants: map[string]*grant{}, calls: map[string]int{},
	}
}

func merged(base claims, changes ...claims) claims {
	for _, change := range changes {
		maps.Copy(base, change)
	}
	maps.DeleteFunc(base, func(_ string, value any) bool { return value == nil })
	return base
}

func (p *provider) token(changes ...claims) string {
	now := time.Now()
	payload, _ := json.Marshal(merged(claims{
		"iss": p.url, "aud": clientID, "sub": "U1", "iat": now.Unix(), "exp": now.Add(tokenLifetime).Unix(), "jti": rand.Text(),
	}, changes...))
	signed := encode([]byte(`{"alg":"EdDSA","kid":"k"}`)) + "." + encode(payload)
	return signed + "." + encode(ed25519.Sign(p.key, []byte(signed)))
}

// authorize signs user in, and returns the query of the redirect.
func (p *provider) authorize(t testing.TB, location, user string) url.Values {
	u, err := url.Parse(location)
	require.NoError(t, err)
	require.True(t, strings.HasPrefix(location, p.url+"/authorize?"), location)
	code := rand.Text()
	p.codes[code] = authorization{user, u.Query()}
	return url.Values{"code": {code}, "state": {u.Query().Get("state")}, "iss": {p.url}}
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.calls[cmp.Or(r.FormValue("grant_type"), r.URL.Path)]++
	body := p.respond(r)
	w.Header().Set("Content-Type", "application/json")
	if body["error"] != nil {
		body["error_description"] = "It was " + r.Form.Encode() // As some providers do.
		w.WriteHeader(http.StatusBadRequest)
	}
	_ = json.NewEncoder(w).Encode(body)
}

func (p *provider) respond(r *http.Request) claims {
	user, password, _ := r.BasicAuth()
	password, _ = url.QueryUnescape(password)
	g := p.grants[cmp.Or(r.FormValue("refresh_token"), r.FormValue("token"))]
	switch {
	case r.URL.Path == "/.well-known/openid-configuration":
		return merged(claims{
			"issuer": p.url, "jwks_uri": p.url + "/keys", "authorization_endpoint": p.url + "/authorize", "token_endpoint": p.url + "/token",
			"revocation_endpoint": p.url + "/revoke", "end_session_endpoint": p.url + "/logout?tenant=1",
			"authorization_response_iss_parameter_supported": true,
		}, p.metadata)
	case r.URL.Path == "/keys":
		return claims{"keys": []claims{{"kty": "OKP", "crv": "Ed25519", "kid": "k", "alg": "EdDSA", "x": encode(p.key[32:])}}}
	case cmp.Or(user, r.FormValue("client_id")) != clientID || cmp.Or(password, r.FormValue("client_secret")) != clientSecret:
		return claims{"error": "invalid_client"}
	case r.URL.Path == "/revoke":
		g.ended = true
		return claims{}
	case r.FormValue("grant_type") == "authorization_code":
		return p.redeem(r)
	case g == nil || g.ended || p.users[g.user] == nil:
		return claims{"error": "invalid_grant"}
	case p.rotates && g.newest != r.FormValue("refresh_token"):
		g.ended = true
		return claims{"error": "invalid_grant"}
	}
	return p.tokens(g, p.reissues || p.rotates, nil)
}

func (p *provider) redeem(r *http.Request) claims {
	a, ok := p.codes[r.FormValue("code")]
	delete(p.codes, r.FormValue("code"))
	challenge := sha256.Sum256([]byte(r.FormValue("code_verifier")))
	if !ok || a.request.Get("code_challenge") != encode(challenge[:]) || a.request.Get("redirect_uri") != r.FormValue("redirect_uri") {
		return claims{"error": "invalid_grant"}
	}
	return p.tokens(&grant{user: a.user}, true, claims{"nonce": a.request.Get("nonce"), "auth_time": time.Now().Unix()})
}

func (p *provider) tokens(g *grant, withRefreshToken bool, ofSignIn claims) claims {
	response := claims{"access_token": "opaque", "token_type": "Bearer", "id_token": p.token(claims{"sub": g.user}, ofSignIn, p.users[g.user])}
	if withRefreshToken {
		g.newest = fmt.Sprint("refresh-", len(p.grants))
		p.grants[g.newest], response["refresh_token"] = g, g.newest
	}
	return merged(response, p.extra)
}

// withProvider runs test on a fake clock, with an OIDC provider and no Descope. The fake Descope
// and a second provider, https://other.test, are reachable all the same.
func withProvider(t *testing.T, test func(*testing.T, *world, *provider)) {
	synctest.Test(t, func(t *testing.T) {
		w, p := newWorld(t, mlgatetest.DescopeConfig{}), newProvider("https://login.test")
		mux := http.NewServeMux()
		mux.Handle("login.test/", p)
		mux.Handle("other.test/", newProvider("https://other.test"))
		mux.Handle("descope.test/", w.descope)
		w.handler = mux
		w.restart(func(c *session.Config) {
			c.Descope, c.PublicURL = session.Descope{}, gateURL.String()
			c.Issuers = []session.Issuer{{URL: p.url, ClientID: clientID, ClientSecret: clientSecret, TeamClaims: []string{"groups"}}}
		})
		test(t, w, p)
	})
}

// logged restarts the Manager with a log to read.
func (w *world) logged() *strings.Builder {
	var log strings.Builder
	w.restart(func(c *session.Config) { c.Logger = slog.New(slog.NewTextHandler(&log, nil)) })
	return &log
}

// inAuth sends a request to a page under /auth/, with the cookies that are meant for those.
func (b browser) inAuth(method, address, form string, handle http.HandlerFunc) {
	r, w := httptest.NewRequest(method, gateURL.String()+"auth/"+address, strings.NewReader(form)), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for _, cookie := range b.jar.Cookies(r.URL) {
		r.AddCookie(cookie)
	}
	handle(w, r)
	b.jar.SetCookies(r.URL, w.Result().Cookies())
}

func (b browser) beginRedirect(next string) (location string) {
	b.inAuth("GET", "login", "", func(w http.ResponseWriter, r *http.Request) {
		var err error
		location, err = b.world.BeginRedirect(w, r, "oidc", next)
		assert.NoError(b.world.t, err)
	})
	return location
}

func (b browser) callback(query url.Values) (result session.CallbackResult, err error) {
	b.inAuth("GET", "callback?"+query.Encode(), "", func(w http.ResponseWriter, r *http.Request) { result, err = b.world.Callback(w, r) })
	return result, err
}

func identity(result session.CallbackResult, err error) (access.Identity, error) {
	return result.Identity, err
}

func (w *world) signInAt(p *provider, user string) browser {
	b := w.newBrowser()
	_, err := b.callback(p.authorize(w.t, b.beginRedirect("/"), user))
	require.NoError(w.t, err)
	return b
}
