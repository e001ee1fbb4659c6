package session_test

import (
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

// The fixture holds cookies that the first release set, at the start of synctest's clock.
// Browsers keep such cookies across an upgrade, so add a fixture for a new format and
// never edit this one.
func TestCookiesOfTheFirstReleaseAreStillRead(t *testing.T) {
	var fixture struct {
		CookieKey, State, PastedToken string
		SigningKeys                   json.RawMessage
		Descope, Token                map[string]string
	}
	data, err := os.ReadFile("testdata/cookies-v1.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &fixture))

	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, mlgatetest.DescopeConfig{ProjectID: "P1"})
		var revoked string
		mux := http.NewServeMux()
		mux.Handle("/v2/keys/P1", answer(200, string(fixture.SigningKeys)))
		mux.HandleFunc("/v1/auth/logout", func(_ http.ResponseWriter, r *http.Request) { revoked = r.Header.Get("Authorization") })
		w.handler = mux
		holding := func(cookies map[string]string) browser {
			b := w.newBrowser()
			for name, value := range cookies {
				b.jar.SetCookies(gateURL, []*http.Cookie{{Name: name, Value: value}})
			}
			return b
		}

		w.restart(func(c *session.Config) { c.CookieKeys = []string{fixture.CookieKey} })
		b := holding(fixture.Descope)
		id, err := b.visit()
		require.NoError(t, err)
		assert.Equal(t, []any{"U-ada", "ada@example.com", "Ada", 100}, []any{id.ID, id.Email, id.Name, len(id.Roles)})
		assert.Equal(t, fixture.State, b.begin().State)
		require.NoError(t, b.signOut())
		assert.Equal(t, "Bearer P1:"+fixture.Descope["DSR"], revoked)
		assert.Empty(t, b.cookies())

		w.restart(func(c *session.Config) { c.Descope, c.Kubernetes = session.Descope{}, &cluster{} })
		id, err = holding(fixture.Token).visit()
		require.NoError(t, err)
		assert.Equal(t, fixture.PastedToken, id.Token.Reveal())
	})
}

// Whatever the cookies, the caller is refused as such, or is the one user who has signed in.
func FuzzCookies(f *testing.F) {
	w := newWorld(f, mlgatetest.DescopeConfig{SessionLifetime: 24 * time.Hour})
	w.descope.SetUser(withRoles(ada, 100))
	genuine := w.signIn(ada.ID).request().Header.Get("Cookie")
	// Each fuzzing process has keys of its own, so inputs name its cookies with a placeholder.
	for _, seed := range []string{"", "$", "DS=2~a; $", "$; DSR=a.b.c", "DS=99~a", "DS=-1~; DS.1=", "DSR=e30.e30.; DSR=~", "mlgate_profile=MXx8; DS=x"} {
		f.Add(seed, uint16(0), byte('D'))
	}
	f.Fuzz(func(t *testing.T, cookies string, position uint16, replacement byte) {
		altered := []byte(genuine)
		altered[int(position)%len(altered)] = replacement
		id, err := w.withHeader(http.Header{"Cookie": {strings.Replace(cookies, "$", string(altered), 1)}})
		if err == nil {
			require.Equal(t, []any{ada.ID, ada.Email, 100}, []any{id.ID, id.Email, len(id.Roles)})
			return
		}
		require.Contains(t, []int{401, 413}, status(id, err), "error: %v", err)
	})
}

// A token of any length comes back from its cookies as it was, whatever they held before.
func FuzzCookieRoundTrip(f *testing.F) {
	w := newWorld(f, mlgatetest.DescopeConfig{})
	w.restart(func(c *session.Config) { c.Descope, c.Kubernetes = session.Descope{}, &cluster{} })
	f.Add("x", uint16(1), uint16(30000))
	f.Add("~;=", uint16(2500), uint16(0))
	f.Add("<", uint16(30000), uint16(2050))
	f.Fuzz(func(t *testing.T, text string, first, second uint16) {
		w.t = t
		b := w.newBrowser()
		for _, n := range []uint16{first, second} {
			token := "k8s-" + strings.Repeat(text[:min(len(text), 8)], int(n))
			if id, err := b.handOver(session.Handover{Token: access.NewToken(token)}); err != nil {
				require.Contains(t, []int{401, 413}, status(id, err), "error: %v", err)
				continue
			}
			id, err := b.visit()
			require.NoError(t, err)
			require.Equal(t, strings.TrimSpace(token), id.Token.Reveal())
		}
	})
}
