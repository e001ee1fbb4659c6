package sequences

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

const (
	api2     = "/api/2.0/mlflow/"
	api3     = "/api/3.0/mlflow/"
	filesAPI = "/api/2.0/mlflow-artifacts/"
)

// fields is a JSON object.
type fields map[string]any

func (f fields) String() string {
	text, _ := json.Marshal(f) // It holds only strings, numbers, lists and objects.
	return string(text)
}

func list(items ...any) []any { return items }

func tag(key, value string) fields { return fields{"key": key, "value": value} }

type request struct{ method, target, body string }

func (r request) String() string { return strings.TrimSpace(r.method + " " + r.target + " " + r.body) }

// get takes the query as names and values in turn.
func get(path string, query ...string) request {
	values := url.Values{}
	for i := 0; i < len(query); i += 2 {
		values.Add(query[i], query[i+1])
	}
	return request{method: http.MethodGet, target: strings.TrimSuffix(path+"?"+values.Encode(), "?")}
}

func post(path string, body fields) request  { return request{http.MethodPost, path, body.String()} }
func patch(path string, body fields) request { return request{http.MethodPatch, path, body.String()} }
func del(path string, body fields) request   { return request{http.MethodDelete, path, body.String()} }

type response struct {
	status int
	body   string
}

func (r response) String() string { return fmt.Sprintf("%d %.600s", r.status, r.body) }
func (r response) ok() bool       { return r.status == http.StatusOK }

// at returns the value at a path in gjson's syntax.
func (r response) at(path string) gjson.Result { return gjson.Get(r.body, path) }

// must is for ordinary work, which has to succeed.
func (m *team) must(r request) response {
	m.t.Helper()
	got := m.try(r)
	m.requireOK(r, got)
	return got
}

func (m *team) requireOK(r request, got response) {
	m.t.Helper()
	if !got.ok() {
		m.t.Fatalf("Ordinary work of %s failed: %v\ngot %v", m, r, got)
	}
}

// try sends a request of the current step, which may fail.
func (m *team) try(r request) response {
	m.t.Helper()
	got := m.send(r)
	m.requests = append(m.requests, fmt.Sprintf("%v → %d", r, got.status))
	return got
}

// tryAll sends requests whose only check is that they show and change nothing foreign.
func (m *team) tryAll(requests ...request) {
	m.t.Helper()
	for _, r := range requests {
		m.try(r)
	}
}

// send fails the test if the response shows what is not the team's.
func (m *team) send(r request) response {
	m.t.Helper()
	base := m.gate.URL
	if m.namespace == "" {
		base = m.mlflow.URL
	}
	req, err := http.NewRequestWithContext(m.t.Context(), r.method, base+r.target, strings.NewReader(r.body))
	require.NoError(m.t, err)
	req.Header.Set("Content-Type", "application/json")
	if m.namespace != "" {
		req.Header.Set("Authorization", "Bearer "+m.token)
		req.Header.Set("X-MLflow-Namespace", m.namespace)
	}
	resp, err := http.DefaultTransport.RoundTrip(req) // A client would follow redirects.
	require.NoError(m.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	require.NoError(m.t, err)
	got := response{resp.StatusCode, string(body)}

	if m.namespace != "" {
		var header bytes.Buffer
		require.NoError(m.t, resp.Header.Write(&header))
		m.checkNothingForeign(r, got, header.String()+got.body)
	}
	return got
}

// Markers, and the IDs of everything but experiments, end in these digits.
var secretPattern = regexp.MustCompile(`(?:marker)?[0-9a-f]{32}`)

func (m *team) addSecret(id string) {
	secret := secretPattern.FindString(id)
	require.NotEmptyf(m.t, secret, "%q is not a random ID", id)
	m.secrets[secret] = m
}

// learn allows the team to be shown the IDs in text.
func (m *team) learn(text string) {
	for _, id := range secretPattern.FindAllString(text, -1) {
		m.known[id] = true
	}
}

func (m *team) checkNothingForeign(r request, got response, shown string) {
	m.t.Helper()
	sent := strings.ToLower(r.String())
	for _, secret := range secretPattern.FindAllString(shown, -1) {
		owner := m.secrets[secret]
		if owner != nil && !m.owns(owner) && !m.known[secret] && !strings.Contains(sent, secret) {
			m.t.Errorf("%s was shown %s, which belongs to %s: %v\ngot %v", m.namespace, secret, owner, r, got)
			return
		}
	}
	// MLflow stores some links without following them, and shows them from then on.
	if got.ok() && r.method != http.MethodGet {
		m.learn(sent)
	}
}
