package sdk_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
)

// bothEditor is a member of both teams, so only the request can choose its namespace.
const bothEditor = "both-editor"

// noRetries keeps the SDK from hiding a failed request, or backing off for minutes.
const noRetries = "MLFLOW_HTTP_REQUEST_MAX_RETRIES=0"

var editors = map[string]string{rig.TeamA: rig.AEditor, rig.TeamB: rig.BEditor}

// A server is an MLflow with a gate in front of it.
type server struct {
	config rig.MLflowConfig
	mlflow *rig.MLflow
	gate   *rig.Gate
}

func startServer(t *testing.T, config rig.MLflowConfig) *server {
	t.Helper()
	s := &server{config: config, mlflow: rig.StartMLflow(t, config)}
	s.gate = s.startGate(t, rig.GateConfig{})
	return s
}

func (s *server) startGate(t *testing.T, config rig.GateConfig) *rig.Gate {
	t.Helper()
	gate := rig.StartGate(t, s.mlflow, config)
	gate.Descope.SetUser(mlgatetest.DescopeUser{
		ID: bothEditor, Tenants: map[string]access.Tenant{rig.TeamA: {}, rig.TeamB: {}},
	})
	return gate
}

func (s *server) python(t *testing.T, env []string, script string, args ...string) string {
	t.Helper()
	return string(rig.RunPython(t, s.mlflow.Python, env, append([]string{"testdata/" + script}, args...)...))
}

// A reader checks what is stored, over HTTP and apart from the SDK under test.
type reader struct {
	t         *testing.T
	baseURL   string
	token     string
	namespace string
}

func (s *server) reader(t *testing.T, namespace string) reader {
	return reader{t, s.gate.URL, s.gate.Token(bothEditor), namespace}
}

func (r reader) call(method, path, body string) (status int, response []byte) {
	r.t.Helper()
	req, err := http.NewRequestWithContext(r.t.Context(), method, r.baseURL+path, strings.NewReader(body))
	require.NoError(r.t, err)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Authorization", "Bearer "+r.token)
	req.Header.Set("X-MLflow-Namespace", r.namespace)
	resp, err := http.DefaultClient.Do(req)
	require.NoError(r.t, err)
	defer resp.Body.Close()
	response, err = io.ReadAll(resp.Body)
	require.NoError(r.t, err)
	return resp.StatusCode, response
}

func (r reader) api(method, route, body string, result any) {
	r.t.Helper()
	status, response := r.call(method, "/api/2.0/mlflow/"+route, body)
	require.Equal(r.t, http.StatusOK, status, "%s in %s: %s", route, r.namespace, response)
	require.NoError(r.t, json.Unmarshal(response, result))
}

func byName(experiment string) string {
	return "experiments/get-by-name?experiment_name=" + url.QueryEscape(experiment)
}

func (r reader) experimentID(name string) string {
	r.t.Helper()
	var response struct {
		Experiment struct {
			ID string `json:"experiment_id"`
		}
	}
	r.api(http.MethodGet, byName(name), "", &response)
	return response.Experiment.ID
}

func (r reader) createExperiment(name string) (id string) {
	r.t.Helper()
	r.api(http.MethodPost, "experiments/create", `{"name": "`+name+`"}`, new(any))
	return r.experimentID(name)
}

type run struct {
	Info struct {
		ID     string `json:"run_id"`
		User   string `json:"user_id"`
		Status string
	}
	Data struct{ Tags []struct{ Key, Value string } }
}

func (r run) tags() map[string]string {
	tags := map[string]string{}
	for _, tag := range r.Data.Tags {
		tags[tag.Key] = tag.Value
	}
	return tags
}

// onlyRun returns an experiment's one run, which has finished.
func (r reader) onlyRun(experiment string) run {
	r.t.Helper()
	var response struct{ Runs []run }
	r.api(http.MethodPost, "runs/search", `{"experiment_ids": ["`+r.experimentID(experiment)+`"]}`, &response)
	require.Len(r.t, response.Runs, 1)
	require.Equal(r.t, "FINISHED", response.Runs[0].Info.Status)
	return response.Runs[0]
}

func (r reader) file(of run, name string) string {
	r.t.Helper()
	status, content := r.call(http.MethodGet, "/get-artifact?run_id="+of.Info.ID+"&path="+name, "")
	require.Equal(r.t, http.StatusOK, status, "%s: %s", name, content)
	return string(content)
}

// loggedOnlyIn returns the run that log_run.py made, having checked that it and its file are
// in one namespace and that the other has no such experiment.
func (s *server) loggedOnlyIn(t *testing.T, namespace, experiment string) run {
	t.Helper()
	for other := range editors {
		if other != namespace {
			status, response := s.reader(t, other).call(http.MethodGet, "/api/2.0/mlflow/"+byName(experiment), "")
			require.Equal(t, http.StatusNotFound, status, "in %s: %s", other, response)
		}
	}
	stored := s.reader(t, namespace)
	logged := stored.onlyRun(experiment)
	require.Equal(t, "arrived", stored.file(logged, "note.txt"))
	return logged
}
