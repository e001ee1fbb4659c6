package ssar_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/ssar"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = time.Minute

var (
	getModels = access.Question{Namespace: "team-a", Verb: access.Get, Group: access.Group, Resource: access.Models}
	member    = access.Identity{Source: access.SourceDescope, ID: "U1", Human: "U1", Teams: []string{"T1"}}.Named()
	revoked   = []byte(strings.Split(rbac, "---")[0])
)

// A fixture is a client of the fake, whose responses a test can take over.
type fixture struct {
	*ssar.Client
	api      *mlgatetest.APIServer
	requests atomic.Int64
	override atomic.Pointer[func(http.ResponseWriter, *http.Request, http.Handler)]
}

func start(t testing.TB, config ssar.Config) *fixture {
	t.Helper()
	f := &fixture{}
	var err error
	f.api, err = mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: []byte(rbac), Wrap: func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			f.requests.Add(1)
			if override := f.override.Load(); override != nil {
				(*override)(w, r, next)
				return
			}
			next.ServeHTTP(w, r)
		})
	}})
	require.NoError(t, err)
	t.Cleanup(f.api.Close)
	config.Kubeconfig = f.api.Kubeconfig
	if config.Timeout == 0 {
		config.Timeout = patience
	}
	f.Client, err = ssar.New(config)
	require.NoError(t, err)
	return f
}

func (f *fixture) wrap(h func(http.ResponseWriter, *http.Request, http.Handler)) {
	f.override.Store(&h)
}

func (f *fixture) answer(h http.HandlerFunc) {
	f.wrap(func(w http.ResponseWriter, r *http.Request, _ http.Handler) { h(w, r) })
}

func respond(code int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(code)
		fmt.Fprint(w, body)
	}
}

func (f *fixture) pipeline(t testing.TB) access.Identity {
	t.Helper()
	id, err := f.AuthenticateToken(t.Context(), access.NewToken(f.api.ServiceAccountToken("team-a", "pipeline")))
	require.NoError(t, err)
	return id
}

func (f *fixture) allows(t testing.TB, id access.Identity, q access.Question) bool {
	t.Helper()
	decision, err := f.Authorize(t.Context(), id, q)
	require.NoError(t, err)
	return decision.Allowed
}

func assertOutage(t *testing.T, err error) {
	t.Helper()
	assert.Error(t, err)
	for _, callersFault := range []error{access.ErrBadCredential, access.ErrNoCredential, access.ErrNoNamespace} {
		assert.NotErrorIs(t, err, callersFault)
	}
}

func TestBothReviewsAreUncached(t *testing.T) {
	f := start(t, ssar.Config{})
	callers := []access.Identity{member, f.pipeline(t)}
	for _, id := range callers {
		assert.True(t, f.allows(t, id, getModels))
		for resource, want := range map[access.Resource]bool{access.Prompts: false, access.GatewayEndpoints: false, access.GatewayEndpointUse: true} {
			q := getModels
			q.Resource = resource
			assert.Equal(t, want, f.allows(t, id, q), resource)
		}
	}
	require.NoError(t, f.api.SetRBAC(revoked))
	for _, id := range callers {
		assert.False(t, f.allows(t, id, getModels))
	}
}

func TestWithATokenNamesAreOnlyLabels(t *testing.T) {
	f := start(t, ssar.Config{})
	id := member
	id.Token = access.NewToken(f.api.UserToken("outsider"))
	assert.False(t, f.allows(t, id, getModels))
}

func TestAuthenticateToken(t *testing.T) {
	f := start(t, ssar.Config{})
	token := access.NewToken(f.api.UserToken("ada", "staff"))
	for range 3 {
		id, err := f.AuthenticateToken(t.Context(), token)
		require.NoError(t, err)
		assert.Equal(t, access.Identity{
			Source: access.SourceKubernetes, ID: "ada", User: "ada", Username: "ada",
			Groups: []string{"staff", "system:authenticated"}, Token: token,
		}, id)
	}
	assert.Less(t, f.requests.Load(), int64(3), "the answer is remembered")
}

func TestAnIdentityEndsWithItsToken(t *testing.T) {
	f := start(t, ssar.Config{})
	f.answer(respond(201, `{"kind":"SelfSubjectReview","status":{"userInfo":{"username":"ada","uid":"42"}}}`))
	token := access.NewToken("e30." + base64.RawURLEncoding.EncodeToString([]byte(`{"exp":1000}`)) + ".c2ln")
	for range 2 {
		id, err := f.AuthenticateToken(t.Context(), token)
		require.NoError(t, err)
		assert.Equal(t, "42", id.ID)
		assert.Equal(t, time.Unix(1000, 0), id.Expires)
	}
	assert.EqualValues(t, 2, f.requests.Load())
}

func TestARevokedTokenIsRefusedAtOnceAndForgotten(t *testing.T) {
	f := start(t, ssar.Config{})
	id := f.pipeline(t)
	f.api.RevokeToken(id.Token.Reveal())

	_, err := f.Authorize(t.Context(), id, getModels)
	assert.ErrorIs(t, err, access.ErrBadCredential)
	_, err = f.AuthenticateToken(t.Context(), id.Token)
	assert.ErrorIs(t, err, access.ErrBadCredential)
}

func TestWhatCannotBeAskedIsNotSent(t *testing.T) {
	f := start(t, ssar.Config{})
	assert.False(t, f.allows(t, access.Identity{Groups: member.Groups}, getModels))
	_, err := f.AuthenticateToken(t.Context(), access.Token{})
	assert.ErrorIs(t, err, access.ErrNoCredential)

	for _, secret := range []string{" ", "two words", "line\nbreak", "é", strings.Repeat("x", 64<<10+1)} {
		_, err := f.AuthenticateToken(t.Context(), access.NewToken(secret))
		assert.ErrorIs(t, err, access.ErrBadCredential)
		_, err = f.Authorize(t.Context(), access.Identity{User: "ada", Token: access.NewToken(secret)}, getModels)
		assert.ErrorIs(t, err, access.ErrBadCredential)
	}
	_, err = f.Authorize(t.Context(), access.Identity{User: "ada", Groups: []string{"header:team:\xff"}}, getModels)
	assert.ErrorIs(t, err, access.ErrBadCredential)

	for _, name := range []string{"", "..", "team-a/secrets", "team-a?x", "Team-A"} {
		_, err := f.Namespace(t.Context(), name)
		assert.ErrorIs(t, err, access.ErrNoNamespace, name)
	}
	assert.Zero(t, f.requests.Load())
}

func TestTheGatesTokenFileRotates(t *testing.T) {
	f := start(t, ssar.Config{})
	cluster, err := ssar.Config{Kubeconfig: f.api.Kubeconfig}.RESTConfig()
	require.NoError(t, err)
	cluster.BearerTokenFile = filepath.Join(t.TempDir(), "token")
	require.NoError(t, os.WriteFile(cluster.BearerTokenFile, []byte("expired"), 0o600))
	f.Client, err = ssar.New(ssar.Config{REST: cluster, Timeout: patience})
	require.NoError(t, err)

	_, err = f.Authorize(t.Context(), member, getModels)
	assertOutage(t, err)
	assert.ErrorContains(t, err, "mlgate's own credential")
	assert.True(t, f.allows(t, f.pipeline(t), getModels), "a self review does not need the gate's credential")

	require.NoError(t, os.WriteFile(cluster.BearerTokenFile, []byte(cluster.BearerToken+"\n"), 0o600))
	assert.True(t, f.allows(t, member, getModels))
}

func TestASelfReviewDoesNotImpersonate(t *testing.T) {
	f := start(t, ssar.Config{})
	cluster, err := ssar.Config{Kubeconfig: f.api.Kubeconfig}.RESTConfig()
	require.NoError(t, err)
	cluster.Impersonate.UserName = "someone"
	f.Client, err = ssar.New(ssar.Config{REST: cluster, Timeout: patience})
	require.NoError(t, err)
	f.wrap(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		assert.Equal(t, strings.Contains(r.URL.Path, "/self"), r.Header.Get("Impersonate-User") == "", r.URL.Path)
		next.ServeHTTP(w, r)
	})
	assert.True(t, f.allows(t, f.pipeline(t), getModels))
	assert.True(t, f.allows(t, member, getModels))
}

// With a rate limit, a shared queue or a full connection, the last review would never be answered.
func TestReviewsDoNotWaitForEachOther(t *testing.T) {
	const stuck = 300 // more than one HTTP/2 connection carries
	f := start(t, ssar.Config{})
	require.True(t, f.allows(t, member, getModels))
	var arrived, finished sync.WaitGroup
	release := make(chan struct{})
	f.wrap(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if f.requests.Load() <= 1+stuck {
			arrived.Done()
			<-release
		}
		next.ServeHTTP(w, r)
	})
	for range stuck {
		arrived.Add(1)
		finished.Go(func() {
			_, err := f.Authorize(t.Context(), member, getModels)
			assert.NoError(t, err)
		})
	}
	arrived.Wait()
	assert.True(t, f.allows(t, member, getModels))
	close(release)
	finished.Wait()
}

func TestNamespacesArePagedSortedAndAlive(t *testing.T) {
	f := start(t, ssar.Config{})
	one, err := f.Namespace(t.Context(), "team-a")
	require.NoError(t, err)
	assert.Equal(t, access.Namespace{Name: "team-a", Team: "T1"}, one)
	_, err = f.Namespace(t.Context(), "team-b")
	assert.ErrorIs(t, err, access.ErrNoNamespace)

	pages := map[string]string{
		"":    `{"kind":"NamespaceList","metadata":{"continue":"a&b"},"items":[{"metadata":{"name":"z"}}]}`,
		"a&b": `{"kind":"NamespaceList","items":[{"metadata":{"name":"a"}},{"metadata":{"name":"m","deletionTimestamp":"2026-01-01T00:00:00Z"}}]}`,
	}
	f.answer(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, pages[r.URL.Query().Get("continue")]) })
	all, err := f.Namespaces(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []access.Namespace{{Name: "a"}, {Name: "z"}}, all)

	f.answer(respond(200, pages[""]))
	_, err = f.Namespaces(t.Context())
	assert.ErrorContains(t, err, "the same page twice")
}

func TestTheDecisionCache(t *testing.T) {
	f := start(t, ssar.Config{CacheLifetime: time.Hour})
	pipeline := f.pipeline(t)
	require.True(t, f.allows(t, member, getModels))
	require.True(t, f.allows(t, pipeline, getModels))
	ending := member
	ending.User, ending.Expires = "descope:user:U2", time.Now().Add(-time.Second)
	require.True(t, f.allows(t, ending, getModels))
	require.NoError(t, f.api.SetRBAC(revoked))

	assert.True(t, f.allows(t, member, getModels))
	assert.True(t, f.allows(t, pipeline, getModels))
	assert.Equal(t, 3, f.api.Reviews())
	assert.False(t, f.allows(t, ending, getModels), "a decision ends with its credential")

	assert.False(t, f.allows(t, f.pipeline(t), getModels), "another token of the same account")
	assert.False(t, f.allows(t, access.Identity{User: member.User, Groups: member.Groups[1:]}, getModels), "other groups")
	assert.False(t, f.allows(t, access.Identity{User: "other", Groups: member.Groups}, getModels), "another user")
	for _, change := range []func(*access.Question){
		func(q *access.Question) { q.Namespace = "team-b" },
		func(q *access.Question) { q.Verb = access.Delete },
		func(q *access.Question) { q.Group = "" },
		func(q *access.Question) { q.Resource = access.Prompts },
	} {
		q := getModels
		change(&q)
		assert.False(t, f.allows(t, member, q), q)
	}
}

func BenchmarkAuthorize(b *testing.B) {
	for name, lifetime := range map[string]time.Duration{"uncached": 0, "cached": time.Hour} {
		f := start(b, ssar.Config{CacheLifetime: lifetime})
		for caller, id := range map[string]access.Identity{"by name": member, "by token": f.pipeline(b)} {
			b.Run(name+"/"+caller, func(b *testing.B) {
				ctx := b.Context()
				b.ReportAllocs()
				for b.Loop() {
					if decision, err := f.Authorize(ctx, id, getModels); !decision.Allowed {
						b.Fatal(decision, err)
					}
				}
			})
		}
	}
}
