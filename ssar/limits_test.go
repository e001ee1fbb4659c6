package ssar

import (
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwa"
	"github.com/lestrrat-go/jwx/v3/jwk"
	"github.com/lestrrat-go/jwx/v3/jws"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
)

func (f *fakeCluster) authenticate(t *testing.T, token string) error {
	_, err := f.client.AuthenticateToken(t.Context(), access.NewToken(token))
	return err
}

func TestJunkTokensHoldUpNeitherAKnownTokenNorAnotherKind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{})
		require.NoError(t, f.authenticate(t, "valid-known"))
		time.Sleep(time.Hour)

		var flood sync.WaitGroup
		for i := range 1000 {
			flood.Go(func() { assert.Error(t, f.authenticate(t, fmt.Sprint("junk-", i))) })
		}
		synctest.Wait()
		start := time.Now()
		assert.NoError(t, f.authenticate(t, "valid-known"))
		assert.NoError(t, f.authenticate(t, "valid.new.jwt"))
		assert.Zero(t, time.Since(start))

		flood.Wait()
		assert.Equal(t, 3+2*newTokenSlots, f.count("selfsubjectreviews"))
		assert.NoError(t, f.authenticate(t, "valid-new"), "the flood leaves no debt")
	})
}

func TestABurstOfValidTokensIsOnlyQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) { f.reviewDelay = 200 * time.Millisecond })
		var pods sync.WaitGroup
		for i := range 5000 {
			pods.Go(func() { assert.NoError(t, f.authenticate(t, fmt.Sprint("valid-", i))) })
		}
		pods.Wait()
	})
}

func TestARefusedTokenIsSoonNotAskedAboutForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) { f.revoked = true })
		for range 100 {
			require.ErrorIs(t, f.authenticate(t, "valid"), access.ErrBadCredential)
		}
		assert.Equal(t, maxRefusals, f.count("selfsubjectreviews"))

		f.set(func() { f.revoked = false })
		time.Sleep(refusalLifetime)
		assert.NoError(t, f.authenticate(t, "valid"))
	})
}

func TestForgedTokensCostOneCallForKeysThatCannotBeRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) { f.beforeList = forbid })
		for i := range 3 * newTokenSlots {
			require.ErrorIs(t, f.authenticate(t, fmt.Sprintf("junk.jwts.%04d", i)), access.ErrBadCredential)
		}
		assert.Equal(t, 1, f.count("jwks"))
	})
}

func forbid(*http.Request) *http.Response { return response(http.StatusForbidden, "") }

func TestASharedListIsNeverOldAndHidesNoOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{})
		for range 100 {
			_, err := f.client.Namespaces(t.Context())
			require.NoError(t, err)
		}
		assert.Equal(t, listBurst, f.count("namespaces"))

		f.set(func() { f.beforeList = forbid })
		time.Sleep(listInterval)
		for range 2 {
			_, err := f.client.Namespaces(t.Context())
			assert.Error(t, err)
		}
	})
}

func TestAListIsNotRepeatedWhileTheAPIServerIsBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) {
			f.beforeList = func(*http.Request) *http.Response { return response(http.StatusTooManyRequests, "") }
		})
		for range 100 {
			_, err := f.client.Namespaces(t.Context())
			require.Error(t, err)
		}
		assert.Equal(t, listBurst, f.count("namespaces"))
	})
}

func TestLargeObjectsAreListedInSmallPages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) {
			f.beforeList = func(r *http.Request) *http.Response {
				if r.URL.Query().Get("limit") == "500" {
					return response(http.StatusOK, "%s", strings.Repeat(" ", maxResponseBytes+1))
				}
				return response(http.StatusOK, `{"kind":"NamespaceList","items":[{"metadata":{"name":"a"}}]}`)
			}
		})
		all, err := f.client.Namespaces(t.Context())
		require.NoError(t, err)
		assert.Len(t, all, 1)
	})
}

func TestJunkHoldsUpNoTokenThatMlgateHasVerified(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, start := startFake(t, Config{Watch: true}), time.Now()
		for i := range newTokenSlots {
			require.Error(t, f.authenticate(t, fmt.Sprint("junk.jwt.", i)))
		}
		_, err := f.client.BoundNamespaces(t.Context(), access.Identity{Source: access.SourceDescope, User: "ada", Token: access.NewToken("valid.new.jwt")})
		require.NoError(t, err)
		assert.Zero(t, time.Since(start))
	})
}

// The fake refuses all of these tokens. What counts is whether it is asked at once.
func TestOneTeamsSignedTokensHoldUpNoOthers(t *testing.T) {
	key, err := jwk.Import(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	require.NoError(t, err)
	require.NoError(t, key.Set(jwk.KeyIDKey, "k"))
	require.NoError(t, key.Set(jwk.AlgorithmKey, jwa.EdDSA()))
	public, err := key.PublicKey()
	require.NoError(t, err)
	keys, err := json.Marshal(map[string]any{"keys": []any{public}})
	require.NoError(t, err)
	signed := func(namespace string, n int) string {
		token, err := jws.Sign(fmt.Appendf(nil, `{"sub":"system:serviceaccount:%s:s%d"}`, namespace, n), jws.WithKey(jwa.EdDSA(), key))
		require.NoError(t, err)
		return string(token)
	}
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) {
			f.beforeList = func(*http.Request) *http.Response { return response(http.StatusOK, "%s", keys) }
		})
		waited := func(token string) time.Duration {
			start := time.Now()
			require.ErrorIs(t, f.authenticate(t, token), access.ErrBadCredential)
			return time.Since(start)
		}
		for range 2 {
			for i := range newTokenSlots + 100 {
				require.Zero(t, waited(signed("team-b", i)))
			}
			assert.Zero(t, waited(signed("team-a", 0)))
			assert.NotZero(t, waited(signed("team-a", 0)+"=="), "another spelling is junk")

			f.set(func() { f.beforeList = forbid }) // The last keys still serve.
			time.Sleep(signingKeysLifetime)
		}
	})
}
