package isolation_test

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/route"
)

const (
	api    = "/api/2.0/mlflow/"
	ownRun = "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	// These are team-b's.
	theirRun   = "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
	theirTrace = "tr-" + theirRun
	theirModel = "m-" + theirRun

	ourTag = `{"key":"mlflow.namespace","value":"team-a"}`
)

func experiment(id, name, tags string) string {
	return fmt.Sprintf(`{"experiment_id":%q,"name":%q,"artifact_location":"mlflow-artifacts:/%[1]s","lifecycle_stage":"active","tags":[%[3]s]}`, id, name, tags)
}

// stored is what lookups find, by address. The e2e module has the same tests on real MLflow.
var stored = map[string]string{
	api + "experiments/get?experiment_id=0": `{"experiment":` + experiment("0", "Default", "") + `}`,
	api + "experiments/get?experiment_id=1": `{"experiment":` + experiment("1", "team-a.one", ourTag+`,{"key":"mlgate.maker","value":"descope:team:A"}`) + `}`,
	api + "experiments/get?experiment_id=2": `{"experiment":` + experiment("2", "team-b.two", `{"key":"mlflow.namespace","value":"team-b"}`) + `}`,
	api + "experiments/get?experiment_id=7": `{"experiment":` + experiment("7", "team-a.Default", ourTag) + `}`,
	api + "experiments/search":              `{"experiments":[` + experiment("7", "team-a.Default", ourTag) + `]}`,

	api + "runs/get?run_id=" + ownRun:      `{"run":{"info":{"run_id":"` + ownRun + `","experiment_id":"1","artifact_uri":"s3://store/1/` + ownRun + `/artifacts"}}}`,
	api + "runs/get?run_id=" + theirRun:    `{"run":{"info":{"run_id":"` + theirRun + `","experiment_id":"2","artifact_uri":"s3://store/2/` + theirRun + `/artifacts"}}}`,
	api + "logged-models/m-own":            `{"model":{"info":{"model_id":"m-own","experiment_id":"1"}}}`,
	api + "logged-models/" + theirModel:    `{"model":{"info":{"model_id":"` + theirModel + `","experiment_id":"2"}}}`,
	api + "traces/tr-own/info":             `{"trace_info":{"request_id":"tr-own","experiment_id":"1"}}`,
	api + "traces/" + theirTrace + "/info": `{"trace_info":{"request_id":"` + theirTrace + `","experiment_id":"2"}}`,

	"/api/3.0/mlflow/traces/tr-own/assessments/a-own": `{"assessment":{}}`,

	api + "registered-models/get?name=team-a.churn":  `{"registered_model":{"name":"team-a.churn","tags":[` + ourTag + `]}}`,
	api + "registered-models/get?name=team-a.legacy": `{"registered_model":{"name":"team-a.legacy"}}`,
	api + "registered-models/get?name=team-a.greet": `{"registered_model":{"name":"team-a.greet","tags":[` + ourTag +
		`,{"key":"mlflow.prompt.is_prompt","value":"true"}]}}`,
	"/api/3.0/mlflow/datasets/d-own": `{"dataset":{"dataset_id":"d-own","name":"d","tags":"{\"mlflow.namespace\": \"team-a\"}"}}`,
}

// A world is an Isolator in front of a stub of MLflow, with a caller in team-a.
type world struct {
	t        testing.TB
	isolator *isolation.Isolator
	scope    isolation.Scope
	// permissions, as "verb resource", are all that the caller has. Nil means every permission.
	permissions []string
	// response answers what is passed on. Nil answers {}.
	response   http.HandlerFunc
	workspaces bool
	// extra is what lookups find besides stored, and before it.
	extra map[string]string
	// before, if set, sees each call first, and may block. If it reports true, it has answered.
	before func(http.ResponseWriter, *http.Request) bool

	mu      sync.Mutex
	lookups []string
	// passed is the last request that was passed on, and sent its address and body.
	passed *http.Request
	sent   string
}

func newWorld(t testing.TB, cfg isolation.Config) *world {
	t.Helper()
	w := &world{t: t, workspaces: cfg.Mode == isolation.Workspaces}
	var err error
	w.isolator, err = isolation.New(cfg, w)
	require.NoError(t, err)
	w.scope = isolation.Scope{
		Caller:    access.Identity{Source: "oidc", ID: "ada"}.Named(),
		Namespace: "team-a",
		Authorizer: access.AuthorizerFunc(func(_ context.Context, _ access.Identity, q access.Question) (access.Decision, error) {
			return access.Decision{Allowed: w.permissions == nil || slices.Contains(w.permissions, string(q.Verb)+" "+string(q.Resource))}, nil
		}),
	}
	return w
}

func (w *world) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	if w.before != nil && w.before(rw, r) {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if r.UserAgent() != "" { // Lookups have none of the caller's headers.
		body, _ := io.ReadAll(r.Body)
		w.passed, w.sent = r, strings.TrimSpace(r.URL.RequestURI()+" "+string(body))
		if w.response != nil {
			w.response(rw, r)
		} else {
			fmt.Fprint(rw, "{}")
		}
		return
	}
	w.lookups = append(w.lookups, r.Method+" "+r.URL.RequestURI())
	found := cmp.Or(w.extra[r.URL.RequestURI()], w.extra[r.URL.Path], stored[r.URL.RequestURI()], stored[r.URL.Path])
	switch {
	case strings.HasSuffix(r.URL.Path, "/server-info"):
		found = fmt.Sprintf(`{"workspaces_enabled":%t,"store_type":"SqlStore","features_enabled":{"gateway":true}}`, w.workspaces)
	case w.extra[r.URL.Path] != "":
	case strings.HasSuffix(r.URL.Path, "/batchGetInfos"): // as in older versions
		rw.WriteHeader(http.StatusMethodNotAllowed)
	case r.Method == http.MethodPost:
		found = "{}"
	case found == "":
		rw.WriteHeader(http.StatusNotFound)
		found = fmt.Sprintf(`{"error_code":"RESOURCE_DOES_NOT_EXIST","message":"Nothing at %s"}`, r.URL.RequestURI())
	}
	fmt.Fprint(rw, found)
}

func respondWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// do sends "METHOD address body". An address with no leading slash is below api.
func (w *world) do(request string, header ...string) *httptest.ResponseRecorder {
	w.t.Helper()
	return w.serve(w.newRequest(request, header...))
}

func (w *world) newRequest(request string, header ...string) *http.Request {
	method, rest, _ := strings.Cut(request, " ")
	address, body, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(address, "/") {
		address = api + address
	}
	r := httptest.NewRequestWithContext(w.t.Context(), method, address, strings.NewReader(body))
	for i := 0; i < len(header); i += 2 {
		r.Header.Add(header[i], header[i+1])
	}
	return r
}

// start sends a request on another goroutine, and returns once that waits or has ended. It is for
// tests in a synctest bubble.
func (w *world) start(namespace string, r *http.Request) <-chan *httptest.ResponseRecorder {
	done := make(chan *httptest.ResponseRecorder, 1)
	go func() {
		response := httptest.NewRecorder()
		w.serveIn(namespace, response, r)
		done <- response
	}()
	synctest.Wait()
	return done
}

func (w *world) serve(r *http.Request) *httptest.ResponseRecorder {
	w.passed, w.sent = nil, ""
	response := httptest.NewRecorder()
	w.serveIn(w.scope.Namespace, response, r)
	return response
}

// serveIn is safe for concurrent use.
func (w *world) serveIn(namespace string, response http.ResponseWriter, r *http.Request) {
	r.Header.Set("User-Agent", "test")
	scope := w.scope
	scope.Namespace = namespace
	routes, err := route.New()
	if err == nil {
		scope.Call, err = routes.Match(r)
	}
	if err == nil {
		_, err = w.isolator.Serve(response, r, scope)
	}
	if err != nil {
		refusal.Write(response, r, err)
	}
}

// refuses checks the refusal of a request, and that it did not reach MLflow.
func (w *world) refuses(request string, status int, words string, header ...string) {
	w.t.Helper()
	response := w.do(request, header...)
	require.Equal(w.t, status, response.Code, "%.300s: %s", request, response.Body)
	require.Contains(w.t, strings.ReplaceAll(response.Body.String(), `\"`, `"`), words, "%.300s", request)
	require.Nil(w.t, w.passed, "%.300s", request)
}

var randomFolder = regexp.MustCompile(`mlgate-[a-z2-7]{26}`)

// sends checks, byte for byte, what MLflow gets for a request.
func (w *world) sends(request, want string) {
	w.t.Helper()
	response := w.do(request)
	require.Equal(w.t, http.StatusOK, response.Code, "%s: %s", request, response.Body)
	require.Equal(w.t, want, randomFolder.ReplaceAllString(strings.TrimPrefix(w.sent, api), "mlgate-…"), request)
}
