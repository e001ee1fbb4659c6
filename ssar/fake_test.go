package ssar

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"k8s.io/client-go/rest"
)

// A fakeCluster is an API server with no network, for tests on synctest's clock. It accepts
// the tokens that start with "valid". Change it only through [fakeCluster.set].
type fakeCluster struct {
	client *Client
	mu     sync.Mutex

	allowed     bool
	reviewDelay time.Duration
	revoked     bool              // It accepts no caller's token.
	items       map[string]string // The JSON of each resource's objects.
	// beforeList and beforeWatch may answer in place of the fake.
	beforeList, beforeWatch func(*http.Request) *http.Response
	tokenReview             func() *http.Response

	calls    map[string]int // By the last part of the path. Watches do not count.
	watches  map[string]*fakeWatch
	versions map[string]string // From which each resource was last watched.
	log      strings.Builder
}

type fakeWatch struct {
	*io.PipeWriter
	timeout *time.Timer
}

func startFake(t *testing.T, config Config, prepare ...func(*fakeCluster)) *fakeCluster {
	t.Helper()
	f := &fakeCluster{
		allowed: true, items: map[string]string{},
		calls: map[string]int{}, watches: map[string]*fakeWatch{}, versions: map[string]string{},
	}
	for _, change := range prepare {
		change(f)
	}
	config.REST = &rest.Config{Host: "https://127.0.0.1", WrapTransport: func(http.RoundTripper) http.RoundTripper { return f }}
	config.Logger = slog.New(slog.NewTextHandler(f, nil))
	var err error
	f.client, err = New(config)
	require.NoError(t, err)
	f.client.anonymousTransport, f.client.unprovenTransport = f, f
	t.Cleanup(f.client.Close)
	synctest.Wait()
	return f
}

func (f *fakeCluster) set(change func()) {
	f.mu.Lock()
	change()
	f.mu.Unlock()
	synctest.Wait()
}

func (f *fakeCluster) count(resource string) (calls int) {
	f.set(func() { calls = f.calls[resource] })
	return calls
}

// Write takes the client's log.
func (f *fakeCluster) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.Write(line)
}

func response(code int, format string, args ...any) *http.Response {
	return &http.Response{StatusCode: code, Body: io.NopCloser(strings.NewReader(fmt.Sprintf(format, args...)))}
}

func (f *fakeCluster) RoundTrip(r *http.Request) (*http.Response, error) {
	f.mu.Lock()
	resp, delay := f.respond(r), f.reviewDelay
	f.mu.Unlock()
	if r.Method == http.MethodPost {
		time.Sleep(delay)
	}
	if resp == nil {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	return resp, nil
}

// respond returns nil to hang.
func (f *fakeCluster) respond(r *http.Request) *http.Response {
	resource := path.Base(r.URL.Path)
	if r.URL.Query().Has("watch") {
		if f.beforeWatch != nil {
			return f.beforeWatch(r)
		}
		return f.watch(r, resource)
	}
	f.calls[resource]++
	switch token := r.Header.Get("Authorization"); {
	case token != "" && (f.revoked || !strings.HasPrefix(token, "Bearer valid")):
		return response(http.StatusUnauthorized, "")
	case resource == "selfsubjectreviews":
		return response(http.StatusCreated, `{"kind":"SelfSubjectReview","status":{"userInfo":{"username":"ada"}}}`)
	case resource == "tokenreviews":
		return f.tokenReview()
	case r.Method == http.MethodPost:
		var review reviewRequest
		_ = json.NewDecoder(r.Body).Decode(&review)
		return response(http.StatusCreated, `{"kind":%q,"status":{"allowed":%t}}`, review.Kind, f.allowed)
	case f.beforeList != nil:
		return f.beforeList(r)
	}
	kind := map[string]string{
		"namespaces": "Namespace", "roles": "Role", "rolebindings": "RoleBinding",
		"clusterroles": "ClusterRole", "clusterrolebindings": "ClusterRoleBinding",
	}[resource]
	return response(http.StatusOK, `{"kind":"%sList","metadata":{"resourceVersion":"1"},"items":[%s]}`, kind, f.items[resource])
}

func (f *fakeCluster) watch(r *http.Request, resource string) *http.Response {
	seconds, _ := strconv.Atoi(r.URL.Query().Get("timeoutSeconds"))
	body, events := io.Pipe()
	f.versions[resource] = r.URL.Query().Get("resourceVersion")
	f.watches[resource] = &fakeWatch{events, time.AfterFunc(time.Duration(seconds)*time.Second, func() { events.Close() })}
	go func() {
		<-r.Context().Done()
		events.CloseWithError(r.Context().Err())
	}()
	return &http.Response{StatusCode: http.StatusOK, Body: body}
}

func (f *fakeCluster) watchOf(resource string) (w *fakeWatch) {
	synctest.Wait()
	f.set(func() { w = f.watches[resource] })
	return w
}

// emit sends an event, and returns once the client has handled it.
func (f *fakeCluster) emit(resource, eventType, object string) {
	fmt.Fprintf(f.watchOf(resource), `{"type":%q,"object":%s}`, eventType, object)
	synctest.Wait()
}
