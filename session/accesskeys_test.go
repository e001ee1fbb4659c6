package session_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/mlgatetest"
)

func TestAnAccessKeyIsExchangedOncePerLifetime(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		keys := map[string]string{ada.ID: w.descope.AccessKey(ada.ID), bob.ID: w.descope.AccessKey(bob.ID)}
		for round := 1; round <= 3; round++ {
			inParallel(20, func(i int) {
				user := []string{ada.ID, bob.ID}[i%2]
				id, err := w.accessKey(keys[user])
				assert.NoError(t, err)
				assert.Equal(t, user, id.ID)
			})
			assert.Equal(t, 2*round, w.descope.Calls("exchange"))
			time.Sleep(sessionLifetime)
		}
		w.descope.RevokeUser(ada.ID)
		assertStatus(t, 401)(w.accessKey(keys[ada.ID]))
		assertStatus(t, 200)(w.accessKey(keys[bob.ID]))
	})
}

func TestWrongKeysCannotUseUpTheRateLimit(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		known := w.descope.AccessKey(ada.ID)
		assertStatus(t, 200)(w.accessKey(known))
		time.Sleep(sessionLifetime)

		for range 50 {
			assertStatus(t, 401)(w.accessKey("the-same-wrong-key"))
		}
		assert.Equal(t, 2, w.descope.Calls("exchange"))
		inParallel(500, func(i int) {
			assert.Contains(t, []int{401, 503}, status(w.accessKey(fmt.Sprint("wrong-", i))))
		})
		assert.LessOrEqual(t, w.descope.Calls("exchange"), 15)

		assertStatus(t, 200)(w.accessKey(known))
		fresh := w.descope.AccessKey(bob.ID)
		assertStatus(t, 503)(w.accessKey(fresh))
		time.Sleep(10 * time.Second)
		assertStatus(t, 200)(w.accessKey(fresh))
	})
}

func TestRightKeysAreNotLimited(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		inParallel(40, func(int) { assertStatus(t, 200)(w.accessKey(w.descope.AccessKey(ada.ID))) })
	})
}

func TestAnOutageCondemnsNoKey(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		for name, outage := range outages {
			key := w.descope.AccessKey(ada.ID)
			w.fail(outage)
			assert.Equal(t, 503, status(w.accessKey(key)), name)
			w.heal()
			assert.Equal(t, 200, status(w.accessKey(key)), name)
		}
		key := w.descope.AccessKey(ada.ID)
		assertStatus(t, 200)(w.accessKey(key))
		time.Sleep(sessionLifetime - time.Second)
		w.fail(outages["500"])
		assertStatus(t, 200)(w.accessKey(key))
		time.Sleep(time.Second)
		assertStatus(t, 503)(w.accessKey(key))
	})
}
