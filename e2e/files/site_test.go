// Package files_test checks whose a file is, on real MLflow: in a bucket, under other artifact
// roots, after "mlflow gc", and with data from before mlgate.
package files_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/isolation"
	"github.com/mlgate/mlgate/middleware"
)

const (
	proxyAPI  = "/api/2.0/mlflow-artifacts/"
	artifacts = proxyAPI + "artifacts"
)

// A site is a newly started gate in front of an MLflow.
type site struct {
	mlflow *rig.MLflow
	gate   *rig.Gate
	// direct goes past the gate, as clients did before it.
	a, b, direct team
	calls        atomic.Int64
}

func newSite(t *testing.T, mlflow *rig.MLflow, configure ...func(*isolation.Config)) *site {
	s := &site{mlflow: mlflow}
	s.gate = rig.StartGate(t, mlflow, rig.GateConfig{
		Middleware: func(cfg *middleware.Config) {
			for _, change := range configure {
				change(&cfg.Isolation)
			}
		},
		Upstream: func(proxy http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				s.calls.Add(1)
				proxy.ServeHTTP(w, r)
			})
		},
	})
	s.a = team{s.gate.Caller(t, rig.AEditor, rig.TeamA)}
	s.b = team{s.gate.Caller(t, rig.BEditor, rig.TeamB)}
	s.direct = team{mlflow.Caller(t)}
	return s
}

type team struct{ rig.Caller }

// A holder is an experiment, run, logged model or trace.
type holder struct{ id, uri string }

func (h holder) folder() string { return strings.TrimPrefix(h.uri, "mlflow-artifacts:/") }

func (m team) experiment() holder { return m.experimentWith("") }

func (m team) experimentWith(fields string) holder {
	m.T.Helper()
	id := m.Must(`POST experiments/create {"name":%q%s}`, rand.Text(), fields).Text("experiment_id")
	return holder{id, m.Must("GET experiments/get?experiment_id=%s", id).Text("experiment", "artifact_location")}
}

// ownedBy returns the field with which the first release, or adopt, leaves an object in a namespace.
func ownedBy(namespace string) string {
	return fmt.Sprintf(`,"tags":[{"key":%q,"value":%q}]`, isolation.NamespaceTag, namespace)
}

func (m team) run(experiment holder) holder {
	m.T.Helper()
	got := m.Must(`POST runs/create {"experiment_id":%q}`, experiment.id)
	return holder{got.Text("run", "info", "run_id"), got.Text("run", "info", "artifact_uri")}
}

func (m team) loggedModel(experiment holder) holder {
	m.T.Helper()
	got := m.Must(`POST logged-models {"experiment_id":%q,"name":"m"}`, experiment.id)
	return holder{got.Text("model", "info", "model_id"), got.Text("model", "info", "artifact_uri")}
}

func (m team) startTrace(experiment holder, id string) rig.Response {
	return m.Do(`POST /api/3.0/mlflow/traces {"trace":{"trace_info":{"trace_id":%q,"request_time":"2026-01-01T00:00:00Z","state":"OK",`+
		`"trace_location":{"type":"MLFLOW_EXPERIMENT","mlflow_experiment":{"experiment_id":%q}}}}}`, id, experiment.id)
}

func (m team) trace(experiment holder) holder {
	m.T.Helper()
	id := "tr-" + strings.ToLower(rand.Text())
	got := m.startTrace(experiment, id)
	require.Equal(m.T, http.StatusOK, got.Status, got.Body)
	return holder{id, got.Text("trace", "trace_info", "tags", "mlflow.artifactLocation")}
}

// register returns the name of a new model, whose first version is a logged model.
func (m team) register(model holder) string {
	m.T.Helper()
	name := rand.Text()
	m.Must(`POST registered-models/create {"name":%q}`, name)
	m.Must(`POST model-versions/create {"name":%q,"source":"models:/%s","model_id":%[2]q}`, name, model.id)
	return name
}

// put stores text at each path, and returns the first.
func (m team) put(text string, paths ...string) string {
	m.T.Helper()
	for _, path := range paths {
		m.Must("PUT %s/%s %s", artifacts, path, text)
	}
	return paths[0]
}

func (m team) list(folder string) []string {
	m.T.Helper()
	return m.Must("GET %s?path=%s", artifacts, url.QueryEscape(folder)).Each("files", "path")
}

func (m team) assertReads(text string, paths ...string) {
	m.T.Helper()
	for _, path := range paths {
		assert.Equal(m.T, rig.Response{Status: http.StatusOK, Body: text}, m.Do("GET %s/%s", artifacts, path), path)
	}
}

// assertShutOut tries every route that takes a path on files that hold text.
func (s *site) assertShutOut(m team, text string, paths ...string) {
	m.T.Helper()
	for _, path := range paths {
		folder := path[:strings.LastIndex(path, "/")]
		got := m.Do("GET %s/%s", artifacts, path)
		assert.NotEqual(m.T, http.StatusOK, got.Status, path)
		assert.NotContains(m.T, got.Body, text, path)
		assert.Empty(m.T, m.Do("GET %s?path=%s", artifacts, url.QueryEscape(folder)).Each("files", "path"), folder)
		assert.NotContains(m.T, m.Do("GET %spresigned/%s", proxyAPI, path).Text("url"), path)
		for _, write := range []string{
			"PUT " + artifacts + "/" + path + " changed",
			"DELETE " + artifacts + "/" + path,
			"DELETE " + artifacts + "/" + folder,
			"POST " + proxyAPI + "mpu/create/" + folder + ` {"path":"f","num_parts":1}`,
		} {
			assert.Contains(m.T, []int{http.StatusForbidden, http.StatusNotFound}, m.Do(write).Status, write)
		}
		s.direct.assertReads(text, path)
	}
}

func (s *site) collect(t *testing.T, m team, experiments ...holder) {
	t.Helper()
	for _, experiment := range experiments {
		m.Must(`POST experiments/delete {"experiment_id":%q}`, experiment.id)
	}
	require.NoError(t, s.mlflow.GC(t.Context()))
}

// sdk runs testdata/sdk.py as an editor of team-a.
func (s *site) sdk(t *testing.T, args ...string) string {
	t.Helper()
	return string(rig.RunPython(t, s.mlflow.Python, s.gate.SDKEnv(rig.AEditor, rig.TeamA), append([]string{"testdata/sdk.py"}, args...)...))
}

// sql changes one row of MLflow's SQLite file.
func (s *site) sql(t *testing.T, statement string, values ...string) {
	t.Helper()
	rig.RunPython(t, s.mlflow.Python, nil, append([]string{"testdata/sql.py", s.mlflow.Dir + "/mlflow.db", statement}, values...)...)
}
