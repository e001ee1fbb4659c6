package session_test

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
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

type claims = map[string]any

var encode = base64.RawURLEncoding.EncodeToString

func (w *world) tokenWith(c claims) string {
	w.descope.SetUser(mlgatetest.DescopeUser{ID: "U1", Claims: c})
	return w.descope.SessionToken("U1", time.Hour)
}

func withJWTHeader(token, header string) string {
	_, rest, _ := strings.Cut(token, ".")
	return encode([]byte(header)) + "." + rest
}

func signedWithHMAC(token, header, secret string) string {
	signed := encode([]byte(header)) + "." + strings.Split(token, ".")[1]
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(signed))
	return signed + "." + encode(mac.Sum(nil))
}

func keyIDOf(t *testing.T, token string) string {
	data, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[0])
	require.NoError(t, err)
	var header struct{ Kid string }
	require.NoError(t, json.Unmarshal(data, &header))
	return header.Kid
}

func TestBadTokensOfTheProjectAreRefusedAndNeverShownToTheCluster(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		kube := &cluster{}
		w.restart(func(c *session.Config) { c.Kubernetes = kube })
		good, refreshToken := w.descope.SignIn(ada.ID)
		adas, bobs := strings.Split(good, "."), strings.Split(w.descope.SessionToken(bob.ID, time.Hour), ".")
		header := `{"kid":"` + keyIDOf(t, good) + `","alg":"%s"}`
		impostor := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{ada}})
		assertStatus(t, 200)(w.bearer(good))

		for _, c := range []struct{ token, reason string }{
			{refreshToken, "refresh token"},
			{w.descope.SessionToken(ada.ID, -time.Second), "expired"},
			{w.tokenWith(claims{"exp": nil}), "no expiry"},
			{w.tokenWith(claims{"exp": 1e300}), "no expiry"},
			{w.tokenWith(claims{"nbf": time.Now().Add(time.Minute).Unix()}), "not valid yet"},
			{w.tokenWith(claims{"drn": nil, "DRN": "DS"}), "not a session token"},
			{w.tokenWith(claims{"sub": nil, "Sub": "U2"}), "no subject"},
			{w.tokenWith(claims{"cnf": claims{"jkt": "x"}}), "bound to a key"},
			{w.tokenWith(claims{"team_id": []string{"a"}, "tid": "b"}), "team_id"},
			{impostor.SessionToken(ada.ID, time.Hour), "does not publish"},
			{adas[0] + "." + bobs[1] + "." + adas[2], "signature"},
			{encode(fmt.Appendf(nil, header, "none")) + "." + adas[1] + ".", "signature"},
			{signedWithHMAC(good, fmt.Sprintf(header, "HS256"), "secret"), "signature"},
			{"", "empty"},
			{"two words", "space"},
		} {
			_, err := w.bearer(c.token)
			require.ErrorIs(t, err, access.ErrBadCredential, c.reason)
			assert.ErrorContains(t, err, c.reason)
			assert.NotContains(t, err.Error(), "eyJ")
		}
		assert.Empty(t, kube.shown)

		assertStatus(t, 200)(w.bearer("k8s-token"))
		assert.Equal(t, []string{"k8s-token"}, kube.shown)
	})
}

func TestIssuerForms(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{ProjectID: "P1"}, func(t *testing.T, w *world) {
		for iss, want := range map[string]int{
			"P1":                                   200,
			"https://api.descope.com/P1":           200,
			"https://auth.example.com/v1/apps/P1":  200,
			"https://api.descope.com/v1/apps/P1/x": 200,
			"https://api.descope.com/P1/x/y":       401,
			"https://api.descope.com/P11":          401,
			"https://P1":                           401,
			"P2":                                   401,
			"":                                     401,
		} {
			assert.Equal(t, want, status(w.bearer(w.tokenWith(claims{"iss": iss}))), iss)
		}
	})
}

func TestIdentityFromClaims(t *testing.T) {
	tenants := claims{"T2": claims{}, "T1": claims{"roles": []string{"lead"}}}
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		for name, c := range map[string]struct {
			claims   claims
			teams    []string
			in, out  string // Groups that the identity must and must not have.
			userName string
		}{
			"plain":            {in: "descope:human:U1"},
			"dsub":             {claims: claims{"dsub": "U9"}, userName: "descope:user:U9", out: "descope:human:U1"},
			"project role":     {claims: claims{"roles": []any{"system:masters", 7}}, in: "descope:role:system%3Amasters"},
			"all tenants":      {claims: claims{"tenants": tenants}, teams: []string{"T1", "T2"}, in: "descope:team:T1:role:lead"},
			"selected tenant":  {claims: claims{"tenants": tenants, "dct": "T2"}, teams: []string{"T2"}, out: "descope:team:T1:role:lead"},
			"tenant's roles":   {claims: claims{"dct": "T", "roles": []string{"x"}}, teams: []string{"T"}, in: "descope:team:T:role:x", out: "descope:role:x"},
			"team_id first":    {claims: claims{"team_id": "A", "tenant_id": "B", "tid": "C", "dct": "D"}, teams: []string{"A"}},
			"then tenant_id":   {claims: claims{"team_id": "", "tenant_id": "B", "tid": "C"}, teams: []string{"B"}},
			"long numeric tid": {claims: claims{"tid": int64(9007199254740993)}, teams: []string{"9007199254740993"}},
			"agent":            {claims: claims{"agent_id": "A", "agent_session_id": "S"}, in: "descope:human:U1:agent:A:session:S"},
			"agent by itself":  {claims: claims{"agent_id": "U1"}, in: "descope:agent:U1", out: "descope:human:U1"},
			"nsec":             {claims: claims{"nsec": claims{"team_id": "A", "roles": []string{"x"}, "email": "e"}}, out: "descope:role:x"},
		} {
			id, err := w.bearer(w.tokenWith(c.claims))
			require.NoError(t, err, name)
			assert.Equal(t, c.teams, id.Teams, name)
			assert.Equal(t, cmp.Or(c.userName, "descope:user:U1"), id.User, name)
			assert.Contains(t, id.Groups, cmp.Or(c.in, "descope:authenticated"), name)
			assert.NotContains(t, id.Groups, c.out, name)
			assert.Empty(t, id.Email, name)
			assert.True(t, id.Token.IsZero(), name)
		}
	})
}

func TestDescopeSettings(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		w.restart(func(c *session.Config) {
			c.AgentClaim, c.AgentSessionClaim = "bot", "job"
			c.Descope.UsernameClaim, c.Descope.Audience, c.Descope.SelfReview = "login", "mlflow", true
		})
		token := w.tokenWith(claims{"aud": "mlflow", "bot": "B", "job": "J", "agent_id": "X", "login": "one"})
		id, err := w.bearer(token)
		require.NoError(t, err)
		assert.Equal(t, []string{"B", "J", "one", token}, []string{id.Agent, id.AgentSession, id.Username, id.Token.Reveal()})

		id, err = w.bearer(w.tokenWith(claims{"aud": []string{"x", "mlflow"}, "email": "one@example.com"}))
		require.NoError(t, err)
		assert.Equal(t, "one@example.com", id.Username)

		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"aud": "other"})))
		assertStatus(t, 401)(w.bearer(w.tokenWith(nil)))
	})
}

func TestARememberedTokenEndsAtItsExpiry(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		token := w.descope.SessionToken(ada.ID, 10*time.Second)
		assertStatus(t, 200)(w.bearer(token))
		time.Sleep(10*time.Second - time.Nanosecond)
		assertStatus(t, 200)(w.bearer(token))
		time.Sleep(time.Nanosecond)
		assertStatus(t, 401)(w.bearer(token))
	})
}

func TestAuthorizationHeaderNeverFallsBackToCookies(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b, good := w.signIn(ada.ID), "Bearer "+w.descope.SessionToken(bob.ID, time.Hour)
		with := func(values ...string) (access.Identity, error) {
			r := b.request()
			r.Header["Authorization"] = values
			return b.do(r, w.Authenticate)
		}
		for _, values := range [][]string{{""}, {"Bearer"}, {"Bearer x"}, {"Digest x"}, {"Basic !"}, {"Basic YTpi"}, {good, good}} {
			assertStatus(t, 401)(with(values...))
		}
		id, err := with(strings.Replace(good, "Bearer ", "bEARER  ", 1))
		require.NoError(t, err)
		assert.Equal(t, bob.ID, id.ID)

		_, err = w.newBrowser().visit()
		assert.ErrorIs(t, err, access.ErrNoCredential)
	})
}

func TestTokenSizeLimit(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		assertStatus(t, 200)(w.bearer(w.tokenWith(claims{"filler": strings.Repeat("x", 23<<10)})))
		id, err := w.bearer(w.tokenWith(claims{"filler": strings.Repeat("x", 24<<10)}))
		assertStatus(t, 413)(id, err)
		assert.ErrorContains(t, err, "32768")
	})
}

func TestOIDCIssuers(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		ci := mlgatetest.NewDescope(mlgatetest.DescopeConfig{ProjectID: "ci", Users: []mlgatetest.DescopeUser{ada}})
		mux := http.NewServeMux()
		mux.Handle("descope.test/", w.descope)
		mux.Handle("ci.test/", ci)
		w.handler = mux
		kube, ciURL := &cluster{}, ci.ActAsIssuer("https://ci.test", "gate")
		w.restart(func(c *session.Config) {
			c.Descope, c.Kubernetes = session.Descope{}, kube
			c.Issuers = []session.Issuer{
				{URL: w.descope.ActAsIssuer(descopeURL, "gate"), Audience: "gate"},
				{URL: ciURL, Audience: "gate", Name: "ci", SelfReview: true},
			}
		})

		id, err := w.bearer(w.tokenWith(claims{"drn": nil, "tid": "T", "dct": "D", "dsub": "U9", "preferred_username": "one"}))
		require.NoError(t, err)
		assert.Equal(t, []string{"oidc:user:U1", "one", ""}, []string{id.User, id.Username, id.Token.Reveal()})
		assert.Equal(t, []string{"T"}, id.Teams)

		token := ci.SessionToken(ada.ID, time.Hour)
		id, err = w.bearer(token)
		require.NoError(t, err)
		assert.Equal(t, []string{"ci:user:U-ada", token}, []string{id.User, id.Token.Reveal()})

		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"aud": "other"})))
		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"aud": nil})))
		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"iss": ciURL})))
		assert.Empty(t, kube.shown)
	})
}

func TestDiscoveryThatCannotBeTrustedIsAnOutage(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		issuer := w.descope.ActAsIssuer(descopeURL, "gate")
		keys := issuer + "/.well-known/jwks.json"
		for _, c := range []struct {
			issuer, keys string
			want         int
		}{
			{issuer, keys, 200},
			{"https://other.test", keys, 503},
			{issuer, strings.Replace(keys, "https:", "http:", 1), 503},
			{issuer, "", 503},
		} {
			mux := http.NewServeMux()
			mux.Handle("/", w.descope)
			mux.Handle("/v1/apps/{p}/.well-known/openid-configuration", answer(200, fmt.Sprintf(`{"issuer":%q,"jwks_uri":%q}`, c.issuer, c.keys)))
			w.handler = mux
			w.restart(func(c *session.Config) {
				c.Descope, c.Issuers = session.Descope{}, []session.Issuer{{URL: issuer, Audience: "gate"}}
			})
			assertStatus(t, c.want)(w.bearer(w.tokenWith(nil)))
		}
	})
}

// trustingClient verifies anything, as Descope's SDKs do a refresh token or another issuer.
type trustingClient struct {
	session.DescopeClient
	verdict error
	token   string
}

func (c *trustingClient) Verify(context.Context, string) error { return c.verdict }

func (c *trustingClient) ExchangeKey(context.Context, string) (string, error) { return c.token, nil }

func TestAClientOfOnesOwnIsAskedEveryTimeAndStillChecked(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		good, refreshToken := w.descope.SignIn(ada.ID)
		client := &trustingClient{token: good}
		w.restart(func(c *session.Config) { c.Descope.Client = client })

		assertStatus(t, 200)(w.bearer(good))
		assertStatus(t, 200)(w.accessKey("key"))
		assertStatus(t, 401)(w.bearer(refreshToken))
		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"iss": "other"})))
		assertStatus(t, 401)(w.bearer(w.descope.SessionToken(ada.ID, -time.Second)))
		client.verdict = access.ErrBadCredential
		assertStatus(t, 401)(w.bearer(good))
		client.verdict = context.DeadlineExceeded
		assertStatus(t, 503)(w.bearer(good))
		assert.Zero(t, w.descope.Calls("keys")+w.descope.Calls("exchange"))
	})
}

func BenchmarkAuthenticate(b *testing.B) {
	w := newWorld(b, mlgatetest.DescopeConfig{SessionLifetime: time.Hour})
	bearer, key := w.newBrowser().request(), w.newBrowser().request()
	bearer.Header.Set("Authorization", "Bearer "+w.descope.SessionToken(ada.ID, time.Hour))
	key.SetBasicAuth("descope", w.descope.AccessKey(ada.ID))
	for name, r := range map[string]*http.Request{"bearer": bearer, "key": key, "cookies": w.signIn(ada.ID).request()} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			recorder := httptest.NewRecorder()
			for b.Loop() {
				if _, err := w.Authenticate(recorder, r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
