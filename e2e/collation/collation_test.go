// Package collation_test runs mlgate in front of MLflow on MariaDB, which takes many different
// keys, names and IDs for the same.
package collation_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// The build tag "slow" adds more.
var servers = []rig.MLflowConfig{{Version: rig.MLflow3, Database: rig.MariaDB}}

func TestMariaDB(t *testing.T) {
	for i, cfg := range servers {
		t.Run(fmt.Sprintf("%s,%s,workspaces=%t", cfg.Version, cfg.Database, cfg.Workspaces), func(t *testing.T) {
			mlflow := rig.StartMLflow(t, cfg)
			gate := rig.StartGate(t, mlflow, rig.GateConfig{})
			run := func(name string, test func(*testing.T, site)) {
				t.Run(name, func(t *testing.T) { test(t, newSite(t, mlflow, gate)) })
			}
			run("lookalikes of reserved tags", testLookalikes)
			run("keys in other scripts", testOtherScripts)
			run("stored lookalikes", testStoredLookalikes)
			run("model names", testModelNames)
			if cfg.Version == rig.MLflow3 {
				run("trace IDs", testTraceIDs)
				run("issue references", testIssueReferences)
			}
			if i == 0 { // Every server has all collations.
				run("all collations", testAllCollations)
			}
		})
	}
}

// A site has a client for each team, and one that bypasses mlgate to reach team-a's data.
type site struct {
	mlflow               *rig.MLflow
	teamA, teamB, direct client
}

func newSite(t *testing.T, mlflow *rig.MLflow, gate *rig.Gate) site {
	s := site{
		mlflow: mlflow,
		teamA:  client{t, gate.URL, gate.Token(rig.AEditor), rig.TeamA},
		teamB:  client{t, gate.URL, gate.Token(rig.BEditor), rig.TeamB},
		direct: client{t: t, url: mlflow.URL},
	}
	if mlflow.Workspaces {
		s.direct.workspace = rig.TeamA
	}
	return s
}

// storedName returns MLflow's name for a model of team-a.
func (s site) storedName(name string) string {
	if s.mlflow.Workspaces {
		return name
	}
	return rig.TeamA + "." + name
}

type client struct {
	t                     *testing.T
	url, token, workspace string
}

// do sends "METHOD path body". The path is below /api/2.0/mlflow/, unless it starts with "3.0/".
func (c client) do(request string) (status int, body string) {
	c.t.Helper()
	method, rest, _ := strings.Cut(request, " ")
	path, body, _ := strings.Cut(rest, " ")
	version := "2.0"
	if rest, ok := strings.CutPrefix(path, "3.0/"); ok {
		version, path = "3.0", rest
	}
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url+"/api/"+version+"/mlflow/"+path, strings.NewReader(body))
	require.NoError(c.t, err)
	req.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	if c.workspace != "" {
		req.Header.Set("X-Mlflow-Workspace", c.workspace)
	}
	resp, err := http.DefaultClient.Do(req)
	require.NoError(c.t, err)
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	require.NoError(c.t, err)
	return resp.StatusCode, string(data)
}

func (c client) must(request string) (body string) {
	c.t.Helper()
	status, body := c.do(request)
	require.Equal(c.t, http.StatusOK, status, "%.300s: %.500s", request, body)
	return body
}

// field returns the string at a path in the response to a request that must succeed.
func (c client) field(request string, path ...string) string {
	c.t.Helper()
	var value any
	require.NoError(c.t, json.Unmarshal([]byte(c.must(request)), &value))
	for _, key := range path {
		value = value.(map[string]any)[key]
	}
	return value.(string)
}

func (c client) newExperiment(name string) (id string) {
	c.t.Helper()
	return c.field(`POST experiments/create {"name":"`+name+`"}`, "experiment_id")
}

func (c client) newRun(experiment string) (id string) {
	c.t.Helper()
	return c.field(`POST runs/create {"experiment_id":"`+experiment+`"}`, "run", "info", "run_id")
}

// newVersion returns a request that registers the files of a run.
func newVersion(model, run string) string {
	return fmt.Sprintf(`POST model-versions/create {"name":%q,"source":"runs:/%s/model","run_id":%q}`, model, run, run)
}
