package ssar

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
)

var (
	byName  = access.Identity{User: "ada", Groups: []string{"staff"}}
	byToken = access.Identity{Source: access.SourceKubernetes, User: "ada", Token: access.NewToken("valid")}
)

const (
	inA         = `{"metadata":{"name":"x","namespace":"a","resourceVersion":"2"}}`
	clusterWide = `{"metadata":{"name":"x","resourceVersion":"2"}}`
)

// startWatching returns once decisions are cached for their whole lifetime, halfway through a watch request.
func startWatching(t *testing.T, config Config, prepare ...func(*fakeCluster)) *fakeCluster {
	config.Watch = true
	f := startFake(t, config, prepare...)
	time.Sleep(12500 * time.Millisecond)
	return f
}

func (f *fakeCluster) allows(t *testing.T, id access.Identity, namespace string) bool {
	t.Helper()
	decision, err := f.client.Authorize(t.Context(), id, access.Question{Namespace: namespace})
	assert.NoError(t, err)
	return decision.Allowed
}

// caches reports whether a repeated question costs no access review.
func (f *fakeCluster) caches(t *testing.T) bool {
	t.Helper()
	f.allows(t, byName, "a")
	before := f.count("subjectaccessreviews")
	f.allows(t, byName, "a")
	return f.count("subjectaccessreviews") == before
}

func (f *fakeCluster) logged(text string) (times int) {
	f.set(func() { times = strings.Count(f.log.String(), text) })
	return times
}

func TestAChangeDropsTheDecisionsThatItCouldAffect(t *testing.T) {
	for resource, tt := range map[string]struct {
		object     string
		everywhere bool
	}{
		"roles": {inA, false}, "rolebindings": {inA, false}, "namespaces": {`{"metadata":{"name":"a","resourceVersion":"2"}}`, false},
		"clusterroles": {clusterWide, true}, "clusterrolebindings": {clusterWide, true},
	} {
		for _, eventType := range []string{"ADDED", "MODIFIED", "DELETED"} {
			t.Run(resource+"/"+eventType, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					before := eventType != "ADDED" // So both grants and revocations are tried.
					f := startWatching(t, Config{}, func(f *fakeCluster) { f.allowed = before })
					for _, namespace := range []string{"a", "b", ""} {
						require.Equal(t, before, f.allows(t, byName, namespace))
					}
					f.set(func() { f.allowed = !before })
					f.emit(resource, "BOOKMARK", clusterWide)
					require.Equal(t, before, f.allows(t, byName, "a"))

					f.emit(resource, eventType, tt.object)
					assert.Equal(t, !before, f.allows(t, byName, "a"))
					assert.Equal(t, tt.everywhere, f.allows(t, byName, "b") != before)
					assert.Equal(t, tt.everywhere, f.allows(t, byName, "") != before)
				})
			})
		}
	}
}

func TestADroppedDecisionNeverComesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startWatching(t, Config{})
		require.True(t, f.allows(t, byName, "a"))
		f.set(func() { f.allowed = false })
		f.emit("rolebindings", "DELETED", inA)
		for range 200 {
			require.False(t, f.allows(t, byName, "a"))
			time.Sleep(time.Second)
		}
	})
}

func TestAnAnswerFromALaggingAPIServerIsSoonDropped(t *testing.T) {
	for _, lag := range []time.Duration{time.Millisecond, 4900 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			f := startWatching(t, Config{})
			f.emit("rolebindings", "DELETED", inA)
			time.Sleep(lag)
			require.True(t, f.allows(t, byName, "a"))
			f.set(func() { f.allowed = false })
			time.Sleep(250 * time.Millisecond)
			assert.False(t, f.allows(t, byName, "a"), lag)
		})
	}
}

func TestAChangeJustBeforeTheWatchBeganCountsToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{Watch: true})
		require.True(t, f.caches(t))
		f.set(func() { f.allowed = false })
		time.Sleep(250 * time.Millisecond)
		assert.False(t, f.allows(t, byName, "a"))
	})
}

func TestAReviewInFlightDuringAChangeIsNeitherJoinedNorKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startWatching(t, Config{}, func(f *fakeCluster) { f.reviewDelay = time.Second })
		go func() { assert.True(t, f.allows(t, byName, "a")) }()
		synctest.Wait()
		f.set(func() { f.allowed, f.reviewDelay = false, 0 })
		f.emit("rolebindings", "DELETED", inA)
		assert.False(t, f.allows(t, byName, "a"))
		time.Sleep(2 * time.Second)
		assert.False(t, f.allows(t, byName, "a"))
	})
}

func TestDecisionsEndWithNoChange(t *testing.T) {
	for name, tt := range map[string]struct {
		id               access.Identity
		lifetime, expiry time.Duration
		want             time.Duration
	}{
		"by default":                     {byName, 0, time.Hour, time.Minute},
		"with CacheLifetime":             {byName, 5 * time.Minute, time.Hour, 5 * time.Minute},
		"with the credential":            {byName, 0, 3 * time.Second, 3 * time.Second},
		"by token":                       {byToken, 5 * time.Minute, time.Hour, 10 * time.Second},
		"by token, with a short setting": {byToken, time.Second, time.Hour, time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := startWatching(t, Config{CacheLifetime: tt.lifetime})
				tt.id.Expires = time.Now().Add(tt.expiry)
				require.True(t, f.allows(t, tt.id, "a"))
				f.set(func() { f.allowed = false })
				time.Sleep(tt.want - time.Nanosecond)
				assert.True(t, f.allows(t, tt.id, "a"))
				time.Sleep(time.Nanosecond)
				assert.False(t, f.allows(t, tt.id, "a"))
			})
		})
	}
}

func TestTheRoutineEndOfAWatchIsNoBreak(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startWatching(t, Config{})
		f.emit("roles", "BOOKMARK", `{"metadata":{"resourceVersion":"7"}}`)
		time.Sleep(time.Hour)
		assert.True(t, f.caches(t))
		assert.Equal(t, 1, f.count("roles"))
		assert.Zero(t, f.logged("\n"))
		f.set(func() { assert.Equal(t, "7", f.versions["roles"]) })
	})
}

func TestWhileTheWatchIsBrokenEveryRequestIsReviewed(t *testing.T) {
	for name, tt := range map[string]struct {
		fault         func(*fakeCluster)
		noticedWithin time.Duration
	}{
		"a reset":       {func(f *fakeCluster) { f.watchOf("roles").CloseWithError(errors.New("reset")) }, 0},
		"410 Gone":      {func(f *fakeCluster) { f.emit("roles", "ERROR", `{"kind":"Status","code":410}`) }, 0},
		"a new event":   {func(f *fakeCluster) { f.emit("roles", "RENAMED", inA) }, 0},
		"no version":    {func(f *fakeCluster) { f.emit("roles", "ADDED", `{}`) }, 0},
		"garbage":       {func(f *fakeCluster) { fmt.Fprint(f.watchOf("roles"), "<html>") }, 0},
		"half an event": {func(f *fakeCluster) { fmt.Fprint(f.watchOf("roles"), `{"type"`); f.watchOf("roles").Close() }, 0},
		"a stall":       {func(f *fakeCluster) { f.watchOf("roles").timeout.Stop() }, 4500 * time.Millisecond},
		"403":           {func(f *fakeCluster) { f.set(func() { f.beforeWatch = forbid }) }, 2500 * time.Millisecond},
		"an empty response": {func(f *fakeCluster) {
			f.set(func() { f.beforeWatch = func(*http.Request) *http.Response { return response(http.StatusOK, "") } })
		}, 2500 * time.Millisecond},
		"no response": {func(f *fakeCluster) {
			f.set(func() { f.beforeWatch = func(*http.Request) *http.Response { return nil } })
		}, 3 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := startWatching(t, Config{CacheLifetime: time.Hour})
				require.True(t, f.caches(t))
				require.True(t, f.allows(t, byName, "b"))
				f.set(func() { f.allowed, f.beforeList = false, forbid })
				tt.fault(f)
				time.Sleep(tt.noticedWithin)
				synctest.Wait()
				assert.False(t, f.allows(t, byName, "a"))
				assert.False(t, f.caches(t))

				time.Sleep(10 * time.Minute)
				assert.False(t, f.caches(t))
				assert.Less(t, f.count("roles"), 60, "it backs off")

				f.set(func() { f.beforeList, f.beforeWatch = nil, nil })
				time.Sleep(time.Minute)
				assert.True(t, f.caches(t))
				assert.False(t, f.allows(t, byName, "b"), "no decision outlives a break")
				assert.Equal(t, []int{1, 1, 2}, []int{f.logged("is broken"), f.logged("has recovered"), f.logged("\n")})
			})
		})
	}
}

func TestNothingIsCachedBeforeEveryWatchHasBegunOrAfterClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{Watch: true}, func(f *fakeCluster) {
			f.beforeWatch = func(r *http.Request) *http.Response {
				if strings.HasSuffix(r.URL.Path, "/clusterroles") {
					return nil
				}
				return f.watch(r, r.URL.Path)
			}
		})
		assert.False(t, f.caches(t))
		f.set(func() { f.beforeWatch = nil })
		time.Sleep(time.Minute)
		require.True(t, f.caches(t))

		lines := f.logged("\n")
		f.client.Close()
		assert.False(t, f.caches(t))
		assert.Equal(t, lines, f.logged("\n"))
		_, err := fmt.Fprint(f.watchOf("roles"), " ")
		assert.ErrorIs(t, err, io.ErrClosedPipe)
	})
}

func binding(namespace, name, kind, subject string) string {
	return fmt.Sprintf(`{"metadata":{"namespace":%q,"name":%q,"resourceVersion":"2"},"subjects":[{"kind":%q,"name":%q}]}`,
		namespace, name, kind, subject)
}

func TestTheDirectoryFollowsTheWatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startWatching(t, Config{}, func(f *fakeCluster) {
			f.items["namespaces"] = `{"metadata":{"name":"b"}},{"metadata":{"name":"c"}},{"metadata":{"name":"d"}}`
			f.items["rolebindings"] = binding("a", "1", "User", "ada") + "," + binding("b", "1", "Group", "ada")
		})
		bound := func(id access.Identity) []string {
			names, err := f.client.BoundNamespaces(t.Context(), id)
			require.NoError(t, err)
			return slices.Sorted(maps.Keys(names))
		}
		f.emit("clusterrolebindings", "ADDED", binding("", "1", "User", "ada"))
		assert.Equal(t, []string{"a"}, bound(byName))
		assert.Equal(t, []string{"a"}, bound(access.Identity{Source: access.SourceDescope, User: "label", Token: byToken.Token}))

		f.emit("rolebindings", "ADDED", binding("a", "2", "User", "ada"))
		f.emit("rolebindings", "DELETED", binding("a", "1", "User", "ada"))
		f.emit("rolebindings", "MODIFIED", binding("b", "1", "Group", "staff"))
		assert.Equal(t, []string{"a", "b"}, bound(byName))
		f.emit("rolebindings", "MODIFIED", binding("a", "2", "ServiceAccount", "ada"))
		assert.Equal(t, []string{"b"}, bound(byName))
		assert.Equal(t, []string{"a"}, bound(access.Identity{User: "system:serviceaccount:a:ada"}))

		f.emit("namespaces", "ADDED", `{"metadata":{"name":"a","resourceVersion":"2","annotations":{"`+access.TeamAnnotation+`":"T1","`+access.ProtectedAliasesAnnotation+`":"champion"}}}`)
		f.emit("namespaces", "MODIFIED", `{"metadata":{"name":"b","resourceVersion":"3","deletionTimestamp":"2026-01-01T00:00:00Z"}}`)
		f.emit("namespaces", "DELETED", `{"metadata":{"name":"c","resourceVersion":"4"}}`)
		all, err := f.client.Namespaces(t.Context())
		require.NoError(t, err)
		assert.Equal(t, []access.Namespace{{Name: "a", Team: "T1", ProtectedAliases: "champion"}, {Name: "d"}}, all)
		one, err := f.client.Namespace(t.Context(), "a")
		require.NoError(t, err)
		assert.Equal(t, all[0], one)
		_, err = f.client.Namespace(t.Context(), "b")
		assert.ErrorIs(t, err, access.ErrNoNamespace)
		assert.Equal(t, []int{1, 1}, []int{f.count("namespaces"), f.count("rolebindings")})

		f.emit("roles", "ERROR", `{}`)
		assert.Equal(t, []string{"a"}, bound(byName), "a broken watch falls back to a list")
		f.set(func() { f.beforeList = forbid })
		_, err = f.client.BoundNamespaces(t.Context(), byName)
		assert.ErrorIs(t, err, errors.ErrUnsupported, "without the permission, every namespace is reviewed")
	})
}
