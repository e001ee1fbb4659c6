package session_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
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

const sessionLifetime = 10 * time.Minute

var rotating = mlgatetest.DescopeConfig{RotateRefreshTokens: true}

func inEveryMode(t *testing.T, test func(*testing.T, *world)) {
	for _, rotate := range []bool{false, true} {
		for _, cookies := range []bool{false, true} {
			t.Run(fmt.Sprintf("rotation=%t,cookies=%t", rotate, cookies), func(t *testing.T) {
				inWorld(t, mlgatetest.DescopeConfig{RotateRefreshTokens: rotate, CookieMode: cookies}, test)
			})
		}
	}
}

// slowRefresh makes Descope act on a refresh at once, and answer a second later.
func (w *world) slowRefresh() {
	w.fail(func(rw http.ResponseWriter, r *http.Request) {
		w.descope.ServeHTTP(rw, r)
		if strings.HasSuffix(r.URL.Path, "/refresh") {
			time.Sleep(time.Second)
		}
	})
}

func TestParallelAndLateRequestsShareOneRefresh(t *testing.T) {
	inEveryMode(t, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		late := b.copy()
		w.slowRefresh()
		time.Sleep(sessionLifetime)

		inParallel(20, func(int) { assertStatus(t, 200)(b.do(late.request(), w.Authenticate)) })
		time.Sleep(29 * time.Second)
		assertStatus(t, 200)(late.visit())
		assert.Equal(t, 1, w.descope.Calls("refresh"))
		assert.Equal(t, b.cookies()["DSR"], late.cookies()["DSR"])

		time.Sleep(sessionLifetime)
		assertStatus(t, 200)(b.visit())
		assert.Equal(t, 2, w.descope.Calls("refresh"))
	})
}

func TestSpentCookiesStopWorkingAfter30Seconds(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		time.Sleep(sessionLifetime)
		stolen := b.copy()
		assertStatus(t, 200)(b.visit())
		time.Sleep(20 * time.Second)
		assertStatus(t, 200)(stolen.copy().visit())
		time.Sleep(10 * time.Second)
		assertStatus(t, 401)(stolen.visit())
	})
}

func TestALateRequestGetsTheNewestOfSeveralRotations(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{RotateRefreshTokens: true, SessionLifetime: 3 * time.Second}, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		first := b.copy()
		for range 3 {
			time.Sleep(3 * time.Second)
			assertStatus(t, 200)(b.visit())
		}
		time.Sleep(3 * time.Second)
		assertStatus(t, 200)(first.visit())
		assertStatus(t, 200)(b.visit())
		assert.Equal(t, b.cookies()["DSR"], first.cookies()["DSR"])
		assert.Equal(t, 4, w.descope.Calls("refresh"))
	})
}

func TestARefreshOutlivesTheRequestThatAskedForIt(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		w.slowRefresh()
		time.Sleep(sessionLifetime)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		assertStatus(t, 503)(w.Authenticate(httptest.NewRecorder(), b.request().WithContext(ctx)))

		time.Sleep(5 * time.Minute)
		assertStatus(t, 200)(b.visit())
		assert.Equal(t, 1, w.descope.Calls("refresh"))
	})
}

func TestRenewExtendsTheSessionOnceForAllTabs(t *testing.T) {
	inEveryMode(t, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		for round := 1; round <= 2; round++ {
			time.Sleep(5 * time.Second)
			otherTab := b.copy()
			for _, tab := range []browser{b, otherTab} {
				id, err := tab.renew()
				require.NoError(t, err)
				assert.Equal(t, sessionLifetime, time.Until(id.Expires))
			}
			assert.Equal(t, round, w.descope.Calls("refresh"))
		}
	})
}

func TestAnOutageSignsNobodyOut(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		for name, outage := range outages {
			b := w.signIn(ada.ID)
			w.fail(outage)
			assert.Equal(t, 503, status(b.renew()), name)
			assert.Equal(t, 200, status(b.visit()), name)

			time.Sleep(sessionLifetime)
			before := b.cookies()
			assert.Equal(t, 503, status(b.visit()), name)
			assert.Equal(t, before, b.cookies(), name)

			w.heal()
			assert.Equal(t, 200, status(b.visit()), name)
			synctest.Wait()
		}
	})
}

func TestAnEarlyRefreshThatFailsLeavesTheSessionAlone(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		time.Sleep(sessionLifetime - 5*time.Second)
		w.fail(outages["500"])
		assertStatus(t, 200)(b.visit())
		w.heal()
		assertStatus(t, 200)(b.visit())
		assert.Equal(t, 1, w.descope.Calls("refresh"))
	})
}

func TestARotatedTokenIsKeptThoughItsSessionCannotBeVerified(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		w.descope.RotateKey()
		mux := http.NewServeMux()
		mux.Handle("/", w.descope)
		mux.Handle("/v2/keys/", outages["500"])
		w.fail(mux.ServeHTTP)
		assertStatus(t, 503)(b.renew())

		w.heal()
		time.Sleep(time.Hour)
		assertStatus(t, 200)(b.visit())
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		w.fail(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "7")
			w.WriteHeader(http.StatusTooManyRequests)
		})
		assertStatus(t, 503)(b.renew())
		w.heal()
		time.Sleep(6 * time.Second)
		assertStatus(t, 503)(b.renew())
		time.Sleep(time.Second)
		assertStatus(t, 200)(b.renew())
	})
}

func TestALoginEndedAtDescopeLastsAsLongAsItsSessionToken(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		w.descope.RevokeUser(ada.ID)
		assertStatus(t, 200)(b.visit())
		time.Sleep(sessionLifetime)
		for range 10 {
			assertStatus(t, 401)(b.visit())
		}
		assert.Equal(t, 1, w.descope.Calls("refresh"))
	})
}

func TestForgedRefreshTokensNeverReachDescope(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		ds, dsr := w.descope.SignIn(ada.ID)
		for _, cookie := range []string{"DSR=junk", "DSR=" + ds, "DSR=" + dsr[:len(dsr)-8] + "AAAAAAAA", "DS=" + dsr} {
			assertStatus(t, 401)(w.withHeader(http.Header{"Cookie": {cookie}}))
		}
		assert.Zero(t, w.descope.Calls("refresh"))
		assertStatus(t, 200)(w.withHeader(http.Header{"Cookie": {"DS=" + ds}}))
		assertStatus(t, 200)(w.withHeader(http.Header{"Cookie": {"DS=junk; DSR=" + dsr}}))
	})
}

func TestASpentCookieOfTheParentDomainIsPassedOver(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		spent := b.cookies()["DSR"]
		for _, format := range []string{"DSR=%[1]s; DSR=%[2]s", "DSR=%[2]s; DSR=%[1]s"} {
			time.Sleep(time.Minute)
			assertStatus(t, 200)(b.renew())
			time.Sleep(time.Minute)
			r := b.request()
			r.Header.Set("Cookie", fmt.Sprintf(format, spent, b.cookies()["DSR"]))
			assertStatus(t, 200)(b.do(r, w.Authenticate))
		}
	})
}

func TestSignOutEndsLateRequestsAndRevokesTheNewestToken(t *testing.T) {
	inEveryMode(t, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		time.Sleep(sessionLifetime)
		before := b.copy()
		assertStatus(t, 200)(b.visit())
		after := b.copy()

		require.NoError(t, before.copy().signOut())
		assertStatus(t, 401)(before.visit())
		assertStatus(t, 401)(after.visit())

		w.restart(func(*session.Config) {})
		_, err := after.renew()
		assert.ErrorContains(t, err, "E064001", "revoked by a logout, not by reuse")
	})
}

func TestSignOutDuringARefresh(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		w.slowRefresh()
		inFlight := b.request()
		go func() { assertStatus(t, 401)(b.do(inFlight, w.Renew)) }()
		synctest.Wait()
		require.NoError(t, b.signOut())
		synctest.Wait()
		assert.Empty(t, b.cookies())
		assert.Equal(t, 1, w.descope.Calls("logout"))
	})
}

func TestSignOutInAnOutageStillRemovesTheCookies(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		kept := b.copy()
		w.fail(hang)
		require.Error(t, b.signOut())
		assert.Empty(t, b.cookies())
		w.heal()
		assertStatus(t, 401)(kept.visit())
	})
}

func TestEachCallToDescopeIsObserved(t *testing.T) {
	inWorld(t, rotating, func(t *testing.T, w *world) {
		var seen []string
		w.restart(func(c *session.Config) {
			c.ObserveDescope = func(operation string, duration time.Duration, err error) {
				seen = append(seen, fmt.Sprint(operation, " ", duration, " ", status(access.Identity{}, err)))
			}
		})
		w.slowRefresh()
		b := w.signIn(ada.ID)
		assertStatus(t, 200)(b.renew())
		assertStatus(t, 401)(w.accessKey("wrong"))
		w.fail(hang)
		require.Error(t, b.signOut())
		assert.Equal(t, []string{"keys 0s 200", "me 0s 200", "refresh 1s 200", "exchange 0s 401", "logout 10s 503"}, seen)
	})
}
