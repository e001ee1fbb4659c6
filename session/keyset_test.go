package session_test

import (
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

func inParallel(n int, do func(i int)) {
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() { do(i) })
	}
	group.Wait()
}

func TestANewKeyWorksAtOnceAndARevokedOneIsDropped(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		old := w.descope.SessionToken(ada.ID, time.Hour)
		inParallel(20, func(int) { assertStatus(t, 200)(w.bearer(old)) })
		assert.Equal(t, 1, w.descope.Calls("keys"))

		w.descope.RotateKey()
		fresh := w.descope.SessionToken(ada.ID, time.Hour)
		inParallel(20, func(int) { assertStatus(t, 200)(w.bearer(fresh)) })
		assertStatus(t, 200)(w.bearer(old))

		w.descope.RevokeOldKeys()
		time.Sleep(time.Minute)
		assertStatus(t, 200)(w.bearer(fresh)) // Starts the fetch in the background.
		synctest.Wait()
		assertStatus(t, 401)(w.bearer(old))
	})
}

func TestAKeyRevokedDuringAnIdleSpellPassesNoRequest(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		token, key := w.descope.SessionToken(ada.ID, time.Hour), w.descope.AccessKey(ada.ID)
		assertStatus(t, 200)(w.bearer(token))
		assertStatus(t, 200)(w.accessKey(key))
		w.descope.RotateKey()
		w.descope.RevokeOldKeys()
		time.Sleep(5 * time.Minute)
		assertStatus(t, 401)(w.bearer(token))
		assertStatus(t, 200)(w.accessKey(key))
		assert.Equal(t, 2, w.descope.Calls("exchange"))
	})
}

func TestUnknownKeyIDsCauseFewFetchesAndHoldNoRefreshBack(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b, token := w.signIn(ada.ID), w.descope.SessionToken(ada.ID, time.Hour)
		for i := range 500 {
			assertStatus(t, 401)(w.bearer(withJWTHeader(token, fmt.Sprintf(`{"alg":"RS256","kid":"%d"}`, i))))
		}
		assert.Equal(t, 3, w.descope.Calls("keys"))

		w.descope.RotateKey()
		assertStatus(t, 200)(b.renew())
	})
}

func TestKnownKeysOutlastAnOutageByADay(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		token := w.descope.SessionToken(ada.ID, 48*time.Hour)
		assertStatus(t, 200)(w.bearer(token))
		w.fail(hang)
		time.Sleep(time.Hour)
		assertStatus(t, 200)(w.bearer(token))

		time.Sleep(5 * time.Second)
		start := time.Now()
		assertStatus(t, 200)(w.bearer(token))
		assert.Zero(t, time.Since(start), "only the first request waits for an issuer that hangs")
		assertStatus(t, 503)(w.bearer(withJWTHeader(token, `{"alg":"RS256","kid":"new"}`)))

		time.Sleep(23 * time.Hour)
		assertStatus(t, 503)(w.bearer(token))
	})
}

func TestWithNoKeysAnOutageIs503AndEndsByItself(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		token := w.descope.SessionToken(ada.ID, time.Hour)
		for name, outage := range outages {
			w.restart(func(*session.Config) {})
			w.fail(outage)
			assert.Equal(t, 503, status(w.bearer(token)), name)
			w.heal()
			assert.Equal(t, 503, status(w.bearer(token)), "%s: fetched again at once", name)
			time.Sleep(time.Second)
			assert.Equal(t, 200, status(w.bearer(token)), name)
		}
	})
}

func TestAPublishedSymmetricKeySignsNothing(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		const secret = "0123456789abcdef0123456789abcdef"
		w.fail(answer(200, `{"keys":[{"kty":"oct","kid":"k","alg":"HS256","k":"`+encode([]byte(secret))+`"}]}`))
		assertStatus(t, 503)(w.bearer(signedWithHMAC(w.tokenWith(nil), `{"alg":"HS256","kid":"k"}`, secret)))
	})
}
