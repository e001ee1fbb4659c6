package session_test

import (
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

func panics(http.ResponseWriter, *http.Request) { panic("secret") }

func TestAnHTTPClientThatPanicsFailsOneRequest(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b, key := w.signIn(ada.ID), w.descope.AccessKey(ada.ID)
		w.fail(panics)
		assertStatus(t, 500)(b.renew())
		assertStatus(t, 500)(w.accessKey(key))
		w.restart(func(*session.Config) {})
		assertStatus(t, 500)(w.bearer(w.descope.SessionToken(ada.ID, time.Hour)))

		w.heal()
		time.Sleep(time.Minute)
		assertStatus(t, 200)(b.renew())
		assertStatus(t, 200)(w.accessKey(key))
	})
}

func TestAPanicInTheBackgroundIsLogged(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		var log strings.Builder
		w.restart(func(c *session.Config) { c.Logger = slog.New(slog.NewTextHandler(&log, nil)) })
		assertStatus(t, 200)(w.bearer(w.descope.SessionToken(ada.ID, time.Hour)))

		w.fail(panics)
		time.Sleep(2 * time.Minute) // The keys are now due for a refresh.
		assertStatus(t, 200)(w.bearer(w.descope.SessionToken(bob.ID, time.Hour)))
		synctest.Wait()
		assert.Contains(t, log.String(), "session_test.panics")
		assert.NotContains(t, log.String(), "secret")
	})
}
