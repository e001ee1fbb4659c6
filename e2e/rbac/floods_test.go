package rbac_test

import (
	"crypto/rand"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/http/httputil"
	"net/url"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/client-go/rest"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

const (
	listNamespaces = "/ajax-api/2.0/mlflow/namespaces"
	getModel       = "/api/2.0/mlflow/registered-models/get?name=m&ns="
	floodSize      = 1000
)

// A site is a gate with a public catalog, whose calls to the API server are counted.
type site struct {
	handler http.Handler
	started time.Time
	// before, if set, sees each call first.
	before atomic.Pointer[func(*http.Request)]

	mu    sync.Mutex
	calls map[string]int // By the last part of the path.
}

func startSite(t *testing.T, config ssar.Config) *site {
	t.Helper()
	s := &site{calls: map[string]int{}, started: time.Now()}
	config.REST = s.countingProxy(t)
	cluster, logger := newClient(t, config), slog.New(slog.DiscardHandler)
	sessions, err := session.New(session.Config{Kubernetes: cluster, Logger: logger})
	require.NoError(t, err)
	gate, err := middleware.New(middleware.Config{
		Authenticator: sessions, Authorizer: cluster, Directory: cluster, Logger: logger,
		Catalog: middleware.Catalog{Namespace: "default", Public: true},
	})
	require.NoError(t, err)

	ok := http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	mux := http.NewServeMux()
	mux.Handle("/", gate.Wrap(http.NotFoundHandler()))
	mux.Handle("/models", gate.Authenticate(gate.Namespace(gate.Require(access.Get, access.Models)(ok))))
	s.handler = mux
	return s
}

// countingProxy returns an administrator's settings for a proxy in front of the API server.
func (s *site) countingProxy(t *testing.T) *rest.Config {
	// After a 401 the API server ends an HTTP/2 connection, and a proxy cannot repeat the
	// other requests on it.
	anonymous := kube.RESTConfig("")
	anonymous.NextProtos = []string{"http/1.1"}
	transport, err := rest.TransportFor(anonymous)
	require.NoError(t, err)
	target, err := url.Parse(kube.URL)
	require.NoError(t, err)
	proxy := httptest.NewUnstartedServer(&httputil.ReverseProxy{Transport: transport, Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(target)
		if before := s.before.Load(); before != nil {
			(*before)(r.In)
		}
		if r.In.URL.Query().Has("continue") {
			return // How many pages a list has depends on the other tests.
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.calls[strings.TrimRight(path.Base(r.In.URL.Path), "0123456789")]++
	}})
	proxy.EnableHTTP2 = true
	proxy.StartTLS()
	t.Cleanup(proxy.Close)

	config, err := ssar.Config{Kubeconfig: kube.AdminKubeconfig}.RESTConfig()
	require.NoError(t, err)
	config.Host, config.CAFile = proxy.URL, ""
	config.CAData = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: proxy.Certificate().Raw})
	return config
}

func (s *site) get(token, address string) int {
	r, w := httptest.NewRequest(http.MethodGet, address, nil), httptest.NewRecorder()
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	s.handler.ServeHTTP(w, r)
	return w.Code
}

// assertCalls checks against a limit of burst at once, and then so many each second.
func (s *site) assertCalls(t *testing.T, kind string, burst int, perSecond float64) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	assert.LessOrEqual(t, s.calls[kind], burst+int(perSecond*time.Since(s.started).Seconds()), kind)
}

func atOnce(n int, do func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { do(i) })
	}
	wg.Wait()
}

func newToken(t *testing.T, namespace, name string) string {
	t.Helper()
	token, err := kube.ServiceAccountToken(t.Context(), namespace, name)
	require.NoError(t, err)
	return token
}

func TestAnonymousCallersCostFewCalls(t *testing.T) {
	s := startSite(t, ssar.Config{})
	for i := range 200 {
		assert.Equal(t, http.StatusOK, s.get("", listNamespaces))
		assert.Equal(t, http.StatusUnauthorized, s.get("", fmt.Sprint(getModel, "missing-", i)))
	}
	s.assertCalls(t, "namespaces", 6, 0.5)
	s.assertCalls(t, "missing-", 0, 0)
}

func TestMissingNamespacesCostFewCallsAndHideNoOther(t *testing.T) {
	apply(t, readersYAML("flood-lookups"))
	s, token := startSite(t, ssar.Config{}), newToken(t, "flood-lookups", "pipeline")
	for i := range 90 {
		assert.Equal(t, http.StatusForbidden, s.get(token, fmt.Sprint("/models?ns=missing-", i)))
	}
	assert.Equal(t, http.StatusOK, s.get(token, "/models"))
	s.assertCalls(t, "missing-", 10, 5)
	s.assertCalls(t, "namespaces", 6, 0.5)
}

func TestRepeatedListingsCostFewCalls(t *testing.T) {
	apply(t, readersYAML("flood-listings"))
	// Any role with names, such as another test's, makes the snapshot of RBAC list bindings too.
	apply(t, `
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: one-model, namespace: flood-listings}
rules: [{apiGroups: [community.mlflow.org], resources: [models], resourceNames: [m], verbs: [get]}]
`)
	s, token := startSite(t, ssar.Config{ReadBindings: true}), newToken(t, "flood-listings", "pipeline")
	for range 50 {
		assert.Equal(t, http.StatusOK, s.get(token, listNamespaces))
	}
	s.assertCalls(t, "clusterrolebindings", 1, 1) // The snapshot alone.
	s.assertCalls(t, "rolebindings", 1+6, 1+0.5)  // The snapshot, and the list of bound namespaces.
	s.assertCalls(t, "namespaces", 6, 0.5)
}

func TestACallerWithNoPermissionCostsFewCalls(t *testing.T) {
	apply(t, readersYAML("flood-denied"))
	token := newToken(t, "flood-denied", "powerless")
	for address, reviewsEach := range map[string]int{"/models?ns=": 1, "/?ns=": 3, listNamespaces + "?ns=": 3} {
		s := startSite(t, ssar.Config{ReadBindings: true})
		atOnce(floodSize, func(i int) {
			assert.Contains(t, []int{http.StatusForbidden, http.StatusServiceUnavailable}, s.get(token, fmt.Sprint(address, "other-", i)))
		})
		s.assertCalls(t, "selfsubjectaccessreviews", 100*reviewsEach, float64(50*reviewsEach))
	}
}

func TestJunkTokensCostFewCallsAndLockNoPodOut(t *testing.T) {
	apply(t, readersYAML("flood-tokens"))
	pods := make([]string, 200)
	for i := range pods {
		pods[i] = newToken(t, "flood-tokens", "pipeline")
	}
	// It has a real token's header and claims, so only its signature gives it away.
	forged := func() string { return pods[0][:strings.LastIndex(pods[0], ".")+1] + "forged" + rand.Text() }

	s := startSite(t, ssar.Config{})
	// The forged tokens fill their budget, and get no answer until every pod has been served.
	const slots = 64
	var held atomic.Int64
	served := make(chan struct{})
	hold := func(r *http.Request) {
		if strings.Contains(r.Header.Get("Authorization"), ".forged") {
			held.Add(1)
			<-served
		}
	}
	s.before.Store(&hold)
	var flood sync.WaitGroup
	flood.Go(func() {
		atOnce(floodSize, func(int) {
			assert.Contains(t, []int{http.StatusUnauthorized, http.StatusServiceUnavailable}, s.get(forged(), "/models"))
		})
	})
	assert.True(t, wait.Poll(func() bool { return held.Load() >= slots }))
	atOnce(len(pods), func(i int) { assert.Equal(t, http.StatusOK, s.get(pods[i], "/models")) })
	assert.EqualValues(t, slots, held.Load())
	close(served)
	flood.Wait()
	s.assertCalls(t, "selfsubjectreviews", len(pods)+slots, slots/2)
}

func TestAJunkTokenEndsNoConnectionOfAccessReviews(t *testing.T) {
	apply(t, readersYAML("flood-connections"))
	client := newClient(t, kube.GateConfig())
	pod, err := client.AuthenticateToken(t.Context(), access.NewToken(newToken(t, "flood-connections", "pipeline")))
	require.NoError(t, err)
	var mu sync.Mutex
	connections := map[string]bool{}
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
		mu.Lock()
		defer mu.Unlock()
		connections[info.Conn.LocalAddr().String()] = true
	}})
	for i := range 20 {
		_, err := client.Authorize(ctx, pod, access.Naming{}.Question("flood-connections", access.Get, access.Models))
		require.NoError(t, err)
		_, err = client.AuthenticateToken(t.Context(), access.NewToken(fmt.Sprint("junk-", i)))
		require.ErrorIs(t, err, access.ErrBadCredential)
	}
	assert.Len(t, connections, 1)
}
