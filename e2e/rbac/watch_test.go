package rbac_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/ssar"
)

var wait = rig.Waiter{Timeout: patience, Interval: 10 * time.Millisecond}

// A watcher is a client with the watch on, whose decisions would otherwise outlast any test.
type watcher struct {
	*ssar.Client
	next http.RoundTripper
	// calls counts the requests but for watches.
	calls atomic.Int64
	// fault, if set, takes over each watch request.
	fault              atomic.Pointer[func(*http.Request) (*http.Response, error)]
	breaks, recoveries atomic.Int64
	lastBreak          atomic.Pointer[string]
}

func startWatcher(t *testing.T) *watcher {
	t.Helper()
	config, err := kube.WatchConfig(t.Context())
	require.NoError(t, err)
	cluster, err := config.RESTConfig()
	require.NoError(t, err)
	w := &watcher{}
	cluster.Wrap(func(next http.RoundTripper) http.RoundTripper {
		w.next = next
		return w
	})
	w.Client = newClient(t, ssar.Config{REST: cluster, Watch: true, CacheLifetime: time.Hour, Logger: slog.New(slog.NewTextHandler(w, nil))})
	return w
}

func (w *watcher) RoundTrip(r *http.Request) (*http.Response, error) {
	if !r.URL.Query().Has("watch") {
		w.calls.Add(1)
	} else if fault := w.fault.Load(); fault != nil {
		return (*fault)(r)
	}
	return w.next.RoundTrip(r)
}

// WrappedRoundTripper lets the client close its idle connections.
func (w *watcher) WrappedRoundTripper() http.RoundTripper { return w.next }

// Write takes the client's log.
func (w *watcher) Write(line []byte) (int, error) {
	if text := string(line); strings.Contains(text, "has recovered") {
		w.recoveries.Add(1)
	} else {
		w.lastBreak.Store(&text)
		w.breaks.Add(1)
	}
	return len(line), nil
}

// awaitCached returns once member's decision is cached for the hour, and not only for the
// moment that one is after a change.
func (w *watcher) awaitCached(t *testing.T, q access.Question, want bool) {
	t.Helper()
	wait.Until(t, "the decision is cached", func() bool {
		allows(t, w, member, q)
		before := w.calls.Load()
		time.Sleep(300 * time.Millisecond)
		return allows(t, w, member, q) == want && w.calls.Load() == before
	})
}

func (w *watcher) awaitDecision(t *testing.T, q access.Question, want bool) {
	t.Helper()
	wait.Until(t, fmt.Sprint("allowed is ", want), func() bool { return allows(t, w, member, q) == want })
}

func roleYAML(kind, metadata, verb string) string {
	return fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: %s
metadata: {%s}
rules: [{apiGroups: [community.mlflow.org], resources: [models], verbs: [%s]}]
`, kind, metadata, verb)
}

func bindingYAML(kind, metadata, roleKind, role string) string {
	return fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: %s
metadata: {%s}
roleRef: {kind: %s, name: %s}
subjects: [{kind: Group, name: "descope:team:T1"}]
`, kind, metadata, roleKind, role)
}

// Each change is made with one request. The markers of [rig.Kube.Settle] would drop every decision.
func TestWithTheWatchAChangeStopsAccess(t *testing.T) {
	const rbacAPI = "/apis/rbac.authorization.k8s.io/v1/"
	aggregation := fields{"clusterRoleSelectors": []fields{{"matchLabels": fields{"watch": "aggregated"}}}}
	rules := []fields{{"apiGroups": []string{access.Group}, "resources": []string{"models"}, "verbs": []string{"list"}}}
	for name, tt := range map[string]struct {
		yaml, method, path string
		body               any
	}{
		"a deleted RoleBinding": {
			readersYAML("watch"), http.MethodDelete, "namespaces/watch/rolebindings/readers", nil,
		},
		"a deleted ClusterRoleBinding": {
			bindingYAML("ClusterRoleBinding", "name: watch", "ClusterRole", "mlgate-read"), http.MethodDelete, "clusterrolebindings/watch", nil,
		},
		"an edited Role": {
			roleYAML("Role", "name: own, namespace: watch", "get") + bindingYAML("RoleBinding", "name: own, namespace: watch", "Role", "own"),
			http.MethodPut, "namespaces/watch/roles/own", fields{"metadata": fields{"name": "own"}, "rules": rules},
		},
		// No controller runs here, so the test writes the aggregated rules as the controller would.
		"an edited aggregated ClusterRole": {
			roleYAML("ClusterRole", "name: aggregated", "get") + "aggregationRule: {clusterRoleSelectors: [{matchLabels: {watch: aggregated}}]}\n" +
				bindingYAML("RoleBinding", "name: aggregated, namespace: watch", "ClusterRole", "aggregated"),
			http.MethodPut, "clusterroles/aggregated", fields{"metadata": fields{"name": "aggregated"}, "aggregationRule": aggregation, "rules": rules},
		},
	} {
		t.Run(name, func(t *testing.T) {
			apply(t, namespaceYAML("watch")+tt.yaml)
			w, q := startWatcher(t), models(access.Get, "watch")
			w.awaitCached(t, q, true)
			require.NoError(t, kube.Do(t.Context(), tt.method, rbacAPI+tt.path, tt.body, nil))
			w.awaitDecision(t, q, false)
			assert.Zero(t, w.breaks.Load(), "the change stopped access, and no break of the watch")
		})
	}
}

func TestWithTheWatchAGrantHoldsAndIsListedAndLeavesOthersCached(t *testing.T) {
	apply(t, namespaceYAML("watch-grant")+readersYAML("watch-other"))
	w, granted, other := startWatcher(t), models(access.Get, "watch-grant"), models(access.Get, "watch-other")
	resolver, err := namespace.New(namespace.Config{Directory: w.Client, Authorizer: w.Client})
	require.NoError(t, err)
	listed := func() []access.Namespace {
		all, err := resolver.List(t.Context(), member)
		require.NoError(t, err)
		return all
	}
	w.awaitCached(t, granted, false)
	w.awaitCached(t, other, true)
	assert.NotContains(t, listed(), access.Namespace{Name: "watch-grant"})
	before := w.calls.Load()
	assert.Contains(t, listed(), access.Namespace{Name: "watch-other"})
	assert.Equal(t, before, w.calls.Load(), "a repeated listing costs no call")

	require.NoError(t, kube.Do(t.Context(), http.MethodPost, "/apis/rbac.authorization.k8s.io/v1/namespaces/watch-grant/rolebindings", fields{
		"metadata": fields{"name": "readers"}, "roleRef": fields{"kind": "ClusterRole", "name": "mlgate-read"},
		"subjects": []fields{{"kind": "Group", "name": "descope:team:T1"}},
	}, nil))
	w.awaitDecision(t, granted, true)
	before = w.calls.Load()
	assert.True(t, allows(t, w, member, other))
	assert.Equal(t, before, w.calls.Load())
	assert.Contains(t, listed(), access.Namespace{Name: "watch-grant"})
}

func TestWithTheWatchADeletedAccountLosesAccess(t *testing.T) {
	apply(t, readersYAML("watch-account"))
	w, q := startWatcher(t), models(access.Get, "watch-account")
	pipeline := serviceAccount(t, w.Client, "watch-account", "pipeline")
	w.awaitCached(t, q, true)
	require.True(t, allows(t, w, pipeline, q))
	require.NoError(t, kube.Do(t.Context(), http.MethodDelete, "/api/v1/namespaces/watch-account/serviceaccounts/pipeline", nil, nil))
	var err error
	wait.Until(t, "the token is refused", func() bool {
		_, err = w.Authorize(t.Context(), pipeline, q)
		return err != nil
	})
	assert.ErrorIs(t, err, access.ErrBadCredential)
}

// A silence is the body of a connection that has stalled.
type silence struct {
	io.Closer
	ctx context.Context
}

func (s silence) Read([]byte) (int, error) {
	<-s.ctx.Done()
	return 0, s.ctx.Err()
}

// No fault lets the event of the revocation through, so only noticing the fault can stop access.
func TestABrokenWatchStopsAccess(t *testing.T) {
	apply(t, readersYAML("watch-broken"))
	powerless := newToken(t, "watch-broken", "powerless")
	for name, tt := range map[string]struct {
		request  func(*http.Request)
		response func(*http.Request, *http.Response)
		logged   string
	}{
		"dropped": {response: func(_ *http.Request, resp *http.Response) { resp.Body.Close() }, logged: "closed"},
		"stalled": {response: func(r *http.Request, resp *http.Response) { resp.Body = silence{resp.Body, r.Context()} }, logged: "stalled"},
		"403":     {request: func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+powerless) }, logged: "403"},
		"410":     {request: func(r *http.Request) { r.URL.RawQuery = "resourceVersion=1&" + r.URL.RawQuery }, logged: "410"},
	} {
		t.Run(name, func(t *testing.T) {
			if name == "410" { // A restart makes the API server forget older versions.
				require.NoError(t, kube.Restart(t.Context()))
			}
			apply(t, readersYAML("watch-broken"))
			w, q := startWatcher(t), models(access.Get, "watch-broken")
			w.awaitCached(t, q, true)

			met := make(chan struct{})
			meet := sync.OnceFunc(func() { close(met) })
			fault := func(r *http.Request) (*http.Response, error) {
				if !strings.HasSuffix(r.URL.Path, "/rolebindings") {
					return w.next.RoundTrip(r)
				}
				defer meet()
				if r = r.Clone(r.Context()); tt.request != nil {
					tt.request(r)
				}
				resp, err := w.next.RoundTrip(r)
				if err == nil && tt.response != nil {
					tt.response(r, resp)
				}
				return resp, err
			}
			w.fault.Store(&fault)
			<-met
			require.NoError(t, kube.Do(t.Context(), http.MethodDelete, "/apis/rbac.authorization.k8s.io/v1/namespaces/watch-broken/rolebindings/readers", nil, nil))
			w.awaitDecision(t, q, false)
			wait.Until(t, "the break is logged", func() bool { return w.breaks.Load() > 0 })
			assert.Contains(t, *w.lastBreak.Load(), tt.logged)

			w.fault.Store(nil)
			w.awaitCached(t, q, false)
			wait.Until(t, "the recovery is logged", func() bool { return w.recoveries.Load() > 0 })
			assert.Equal(t, []int64{1, 1}, []int64{w.breaks.Load(), w.recoveries.Load()})
		})
	}
}

func TestWithTheWatchAnOutageAllowsNothingAndEndsByItself(t *testing.T) {
	apply(t, readersYAML("watch-outage"))
	early, q := startWatcher(t), models(access.Get, "watch-outage")
	config, err := kube.WatchConfig(t.Context())
	require.NoError(t, err)
	early.awaitCached(t, q, true)

	kube.Stop()
	late := newClient(t, config)
	noticed := wait.Poll(func() bool { return early.breaks.Load() > 0 })
	for _, client := range []*ssar.Client{early.Client, late} {
		_, err := client.Authorize(t.Context(), member, q)
		assertOutage(t, err)
	}
	require.NoError(t, kube.Restart(t.Context()))
	assert.True(t, noticed)
	assert.True(t, allows(t, late, member, q))
	early.awaitCached(t, q, true)
}
