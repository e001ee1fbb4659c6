// Package ui_test drives MLflow's own UI through the gate, in real Chromium, signing in with
// Descope's real web component. Descope's service and the API server are fakes.
package ui_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/middleware"
)

var chromium = rig.ShareChromium()

func TestMain(m *testing.M) { rig.Main(m, chromium) }

// A server is an MLflow in which both teams have worked.
type server struct {
	*rig.MLflow
	a, b work
}

// work holds the IDs of what testdata/seed.py made in a namespace.
type work struct {
	Experiment, Run, OtherRun, LoggedModel, Trace, Dataset string
	// DefaultRunLink is what the SDK printed for a run in no chosen experiment, from the site's root.
	DefaultRunLink string
}

func (w work) runRoute() string { return "#/experiments/" + w.Experiment + "/runs/" + w.Run }

func startServer(t *testing.T, config rig.MLflowConfig, staticPrefix string) *server {
	if staticPrefix != "" {
		config.Flags = []string{"--static-prefix", staticPrefix}
	}
	mlflow := *rig.StartMLflow(t, config)
	mlflow.URL += staticPrefix
	gate := rig.StartGate(t, &mlflow, rig.GateConfig{})
	output := rig.RunPython(t, mlflow.Python, []string{"MLFLOW_TRACKING_URI=" + gate.URL}, "testdata/seed.py",
		rig.TeamA+"="+gate.Token(rig.AEditor), rig.TeamB+"="+gate.Token(rig.BEditor))
	var made [2]work
	require.NoError(t, json.Unmarshal(output, &made))
	return &server{&mlflow, made[0], made[1]}
}

// hasSwitcher reports whether the UI knows workspaces.
func (s *server) hasSwitcher() bool { return s.Version == rig.MLflow3 }

type siteConfig struct {
	rig.GateConfig
	// host replaces 127.0.0.1, and subPath is where the gate is mounted.
	host, subPath string
}

// A site is a gate in front of a server, with a record of what browsers asked of it.
type site struct {
	*server
	t    *testing.T
	gate *rig.Gate
	root string // Ends in a slash.
	tabs []tab

	mu       sync.Mutex
	requests []request
	underWay int
	// denials are those in the audit log, where some have no status of an error.
	denials []string
}

type request struct {
	line   string // As in "GET /health".
	status int
	// problem is the response, if it is a refusal or holds GraphQL errors.
	problem string
}

func newSite(t *testing.T, srv *server, config siteConfig) *site {
	s := &site{server: srv, t: t}
	script := rig.WebComponent(t)
	component := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		script(w, r)
	}))
	t.Cleanup(component.Close)

	changed := config.GateConfig
	changed.Login = func(login *loginui.Config) {
		login.ComponentURL, login.ComponentIntegrity = component.URL+"/component.js", rig.WebComponentIntegrity
		if config.Login != nil {
			config.Login(login)
		}
	}
	changed.Middleware = func(c *middleware.Config) {
		c.Audit = s.audit
		if config.Middleware != nil {
			config.Middleware(c)
		}
	}
	changed.Front = func(gate http.Handler) http.Handler {
		if config.Front != nil {
			gate = config.Front(gate)
		}
		return s.recorded(config.subPath, http.StripPrefix(config.subPath, gate))
	}
	s.gate = rig.StartGate(t, srv.MLflow, changed)
	s.root = s.gate.URL + config.subPath + "/"
	if config.host != "" {
		s.root = strings.Replace(s.root, "127.0.0.1", config.host, 1)
	}
	return s
}

func (s *site) audit(e middleware.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A redirect leads to the login page, and the errors are among the requests.
	if e.Decision == middleware.Deny && e.Status < http.StatusMultipleChoices {
		s.denials = append(s.denials, e.Operation+" "+e.Reason)
	}
}

func (s *site) recorded(subPath string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.underWay++
		s.mu.Unlock()
		response := &tappedResponse{ResponseWriter: w, status: http.StatusOK}
		defer func() {
			seen := request{line: r.Method + " " + strings.TrimPrefix(r.URL.Path, subPath), status: response.status}
			failed := response.status >= http.StatusBadRequest || strings.HasSuffix(seen.line, "/graphql") && graphQLFailed.Match(response.body)
			if failed && r.Context().Err() == nil {
				seen.problem = fmt.Sprintf("%d %s %.300s", seen.status, seen.line, bytes.TrimSpace(response.body))
			}
			s.mu.Lock()
			defer s.mu.Unlock()
			s.underWay--
			s.requests = append(s.requests, seen)
		}()
		next.ServeHTTP(response, r)
	})
}

var graphQLFailed = regexp.MustCompile(`"errors":\s*\[\s*["{]|"apiError":\s*\{`)

// A tappedResponse keeps the start of a response.
type tappedResponse struct {
	http.ResponseWriter
	status int
	body   []byte
}

func (r *tappedResponse) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r *tappedResponse) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

func (r *tappedResponse) Write(p []byte) (int, error) {
	if len(r.body) < 64<<10 {
		r.body = append(r.body, p...)
	}
	return r.ResponseWriter.Write(p)
}

// count returns how many requests with this line were answered with the status.
func (s *site) count(line string, status int) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		if r.line == line && r.status == status {
			n++
		}
	}
	return n
}

// expectedRefusals are probes that the UI makes unasked, and does without.
var expectedRefusals = []string{
	`^501 GET /model-versions/get-artifact .*Presigned download`, // From MLflow, whose files are local.
}

// assertNoRefusals checks the requests since it was last called, allowing for more patterns.
func (s *site) assertNoRefusals(expected ...string) {
	s.t.Helper()
	s.settle()
	allowed := regexp.MustCompile(strings.Join(slices.Concat(expectedRefusals, expected), "|"))
	var problems []string
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, r := range s.requests {
		if r.problem != "" && !allowed.MatchString(r.problem) && !slices.Contains(problems, r.problem) {
			problems = append(problems, r.problem)
		}
		s.requests[i].problem = ""
	}
	problems, s.denials = append(problems, s.denials...), nil
	if len(problems) > 0 {
		assert.Fail(s.t, "unexpected refusals", strings.Join(problems, "\n"))
	}
}

// statusAs returns the status of a GET by an account, in a namespace.
func (s *site) statusAs(account, namespace, path string) int {
	r, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.root+path, nil)
	require.NoError(s.t, err)
	r.URL.Host = strings.TrimPrefix(s.gate.URL, "http://")
	r.Header.Set("Authorization", "Bearer "+s.gate.Token(account))
	r.Header.Set("X-MLflow-Namespace", namespace)
	response, err := http.DefaultClient.Do(r)
	require.NoError(s.t, err)
	defer response.Body.Close()
	return response.StatusCode
}
