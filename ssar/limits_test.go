package ssar

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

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
		f := startFake(t, Config{}, func(f *fakeCluster) { f.reviewDelay = 50 * time.Millisecond })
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
			require.ErrorIs(t, f.authenticate(t, fmt.Sprint("junk.jwt.", i)), access.ErrBadCredential)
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
