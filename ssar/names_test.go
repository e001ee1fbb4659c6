package ssar

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/access"
)

var (
	getModels = access.Question{Namespace: "a", Verb: access.Get, Group: access.Group, Resource: access.Models}
	// byDescope is "ada" to the cluster.
	byDescope = access.Identity{Source: access.SourceDescope, User: "label", Token: byToken.Token}
)

func namedRole(namespace, name, group, object string) string {
	return fmt.Sprintf(`{"metadata":{"namespace":%q,"name":%q,"resourceVersion":"2"},`+
		`"rules":[{"apiGroups":[%q],"resources":["models"],"verbs":["get"],"resourceNames":[%q]}]}`, namespace, name, group, object)
}

func adaBoundTo(namespace, name, roleKind, role string) string {
	return strings.TrimSuffix(binding(namespace, name, "User", "ada"), "}") + fmt.Sprintf(`,"roleRef":{"kind":%q,"name":%q}}`, roleKind, role)
}

func shareChurn(f *fakeCluster) {
	f.items["roles"], f.items["rolebindings"] = namedRole("a", "r", access.Group, "churn"), adaBoundTo("a", "b", "Role", "r")
}

func failLists(code int) func(*fakeCluster) {
	return func(f *fakeCluster) {
		f.beforeList = func(*http.Request) *http.Response { return response(code, "") }
	}
}

func (f *fakeCluster) names(t *testing.T, id access.Identity) []string {
	t.Helper()
	names, err := f.client.ResourceNames(t.Context(), id, getModels)
	assert.NoError(t, err)
	return names
}

func (f *fakeCluster) rbacLists() []int {
	return []int{f.count("roles"), f.count("clusterroles"), f.count("rolebindings"), f.count("clusterrolebindings")}
}

func TestEachNameHasItsOwnDecision(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{CacheLifetime: time.Hour})
		allows := func(name string) bool {
			decision, err := f.client.Authorize(t.Context(), byName, access.Question{Name: name})
			require.NoError(t, err)
			return decision.Allowed
		}
		assert.True(t, allows("churn"))
		assert.False(t, allows("churn\xff"))
		assert.Equal(t, 1, f.count("subjectaccessreviews"))
		f.set(func() { f.allowed = false })
		assert.Equal(t, []bool{true, false, false}, []bool{allows("churn"), allows("fraud"), allows("")})
	})
}

func TestAFloodSharesOneSnapshotForASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, shareChurn)
		assert.Empty(t, f.names(t, access.Identity{}))
		assert.Zero(t, f.count("roles"))
		var callers sync.WaitGroup
		for range 200 {
			callers.Go(func() { assert.Equal(t, []string{"churn"}, f.names(t, byName)) })
		}
		callers.Wait()
		f.set(func() { f.items["roles"] = namedRole("a", "r", "*", "fraud") })
		time.Sleep(time.Second - time.Nanosecond)
		assert.Equal(t, []string{"churn"}, f.names(t, byDescope))
		assert.Equal(t, []int{1, 1, 1, 1}, f.rbacLists())
		time.Sleep(time.Nanosecond)
		assert.Equal(t, []string{"fraud"}, f.names(t, byDescope))
		assert.Equal(t, 1, f.count("selfsubjectreviews"))
	})
}

func TestASlowListingIsReusedForLonger(t *testing.T) {
	for took, want := range map[time.Duration]time.Duration{time.Millisecond: time.Second, time.Second: 20 * time.Second, 9 * time.Second: time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			fetches := 0
			s := rbacSnapshot{timeout: time.Hour, fetch: func(context.Context) (rbacIndex, error) {
				fetches++
				time.Sleep(took)
				return rbacIndex{}, nil
			}}
			after := func(d time.Duration) int {
				time.Sleep(d)
				_, err := s.get(t.Context())
				require.NoError(t, err)
				return fetches
			}
			assert.Equal(t, []int{1, 1, 2}, []int{after(0), after(want - 1), after(1)}, took)
		})
	}
}

func TestNamesInKubernetesOwnGroupsCostNoFurtherCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startFake(t, Config{}, func(f *fakeCluster) {
			f.items["roles"] = namedRole("a", "r", "", "x") + "," + namedRole("a", "s", "apps", "x")
			f.items["clusterroles"] = namedRole("", "r", "coordination.k8s.io", "x")
		})
		assert.Empty(t, f.names(t, byDescope))
		assert.Equal(t, []int{1, 1, 0, 0}, f.rbacLists())
		assert.Zero(t, f.count("selfsubjectreviews"))
	})
}

func TestWithoutThePermissionThereAreNoNamesAndOneWarning(t *testing.T) {
	for _, code := range []int{http.StatusForbidden, http.StatusNotFound} {
		synctest.Test(t, func(t *testing.T) {
			f := startFake(t, Config{}, shareChurn, failLists(code))
			for range 60 {
				assert.Empty(t, f.names(t, byDescope))
				time.Sleep(time.Second)
			}
			assert.Equal(t, []int{6, 0, 0, 0}, f.rbacLists())
			for _, next := range []int{http.StatusBadGateway, code} {
				f.set(func() { failLists(next)(f) })
				assert.Empty(t, f.names(t, byName))
				time.Sleep(refusedReuse)
			}
			assert.Equal(t, []int{1, 1}, []int{f.logged("roles, rolebindings, clusterroles and clusterrolebindings"), f.logged("\n")})
			f.set(func() { f.beforeList = nil })
			assert.Equal(t, []string{"churn"}, f.names(t, byName))
		})
	}
}

func TestAFailedListingIsAnOutageUnlessThereIsASnapshot(t *testing.T) {
	for _, code := range []int{http.StatusTooManyRequests, http.StatusInternalServerError} {
		synctest.Test(t, func(t *testing.T) {
			f := startFake(t, Config{}, shareChurn, failLists(code))
			for range 3 {
				_, err := f.client.ResourceNames(t.Context(), byName, getModels)
				assert.ErrorContains(t, err, fmt.Sprint(code))
			}
			assert.Equal(t, 1, f.count("roles"))
			for _, change := range []func(*fakeCluster){func(f *fakeCluster) { f.beforeList = nil }, failLists(code), failLists(code)} {
				f.set(func() { change(f) })
				time.Sleep(time.Second)
				assert.Equal(t, []string{"churn"}, f.names(t, byName))
				assert.Equal(t, []string{"churn"}, f.names(t, byName))
			}
			assert.Equal(t, 4, f.count("roles"))
		})
	}
}

func TestNamesFollowTheWatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startWatching(t, Config{}, shareChurn)
		for _, step := range []struct{ resource, event, object, want string }{
			{"clusterroles", "ADDED", namedRole("", "r", access.Group, "base"), "churn"},
			{"rolebindings", "ADDED", adaBoundTo("b", "b", "ClusterRole", "r"), "churn"},
			{"clusterrolebindings", "ADDED", adaBoundTo("", "b", "ClusterRole", "r"), "base churn"},
			{"rolebindings", "ADDED", adaBoundTo("a", "twin", "Role", "r"), "base churn"},
			{"rolebindings", "DELETED", adaBoundTo("a", "b", "Role", "r"), "base churn"},
			{"roles", "MODIFIED", namedRole("a", "r", access.Group, "fraud"), "base fraud"},
			{"clusterrolebindings", "DELETED", adaBoundTo("", "b", "ClusterRole", "r"), "fraud"},
			{"roles", "DELETED", namedRole("a", "r", access.Group, "fraud"), ""},
		} {
			f.emit(step.resource, step.event, step.object)
			assert.Equal(t, step.want, strings.Join(f.names(t, byName), " "), step)
			assert.Equal(t, step.want, strings.Join(f.names(t, byDescope), " "), step)
		}
		assert.Equal(t, []int{1, 1, 1, 1}, f.rbacLists())
		f.emit("roles", "ERROR", `{}`)
		assert.Equal(t, []string{"churn"}, f.names(t, byName), "a broken watch falls back to the lists")
	})
}

func BenchmarkNamesOfACallerWith600Groups(b *testing.B) {
	x, id := newRBACIndex(), access.Identity{User: "ada"}
	for i := range 600 {
		group, role := fmt.Sprint("oidc:team:", i), objectName{fmt.Sprint("team-", i), "r"}
		id.Groups = append(id.Groups, group)
		x.roles[role] = []rbacv1.PolicyRule{{APIGroups: []string{"*"}, Resources: []string{"*"}, Verbs: []string{"*"}, ResourceNames: []string{"churn"}}}
		x.bindings.roles[subject{true, group}] = rolesByNamespace{role.namespace: {role}}
	}
	q := getModels
	q.Namespace = "team-7"
	for b.Loop() {
		require.Len(b, x.names(id, q), 1)
	}
}
