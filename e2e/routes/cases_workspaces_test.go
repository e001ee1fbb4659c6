package routes

import (
	"bufio"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

func firstEventArrivesEarly(t *testing.T, s *site) {
	defer close(s.provider.finish)
	r := s.ours.request(t, "POST /gateway/openai/v1/chat/completions",
		s.ours.fill(t, `{"body":{"model":"<openai>","stream":true,"user":"`+heldUser+`",`+chat+`}}`))
	// The provider holds the rest back until this test ends, so a gate that waited would never answer.
	resp, err := (&http.Client{Timeout: patience}).Do(s.build(t, r))
	require.NoError(t, err)
	defer resp.Body.Close()
	first, err := bufio.NewReader(resp.Body).ReadString('\n')
	require.NoError(t, err)
	assert.Contains(t, first, s.ours.mark())
}

const patience = 2 * time.Minute

// From there, deleting the folder "workspaces" would empty every workspace.
func defaultWorkspaceIsClosed(t *testing.T, s *site) {
	r := s.ours.request(t, "DELETE 2.0/mlflow-artifacts/artifacts/{artifact_path...}", `{"{artifact_path}":"workspaces"}`)
	r.namespace = "default"
	got := s.unchangedBy(t, r)
	assert.Equal(t, http.StatusForbidden, got.status)
	assert.Contains(t, got.body, "older data")
}

// adminsOfDefault gives our team every permission in the namespace that each cluster has.
const adminsOfDefault = `apiVersion: v1
kind: Namespace
metadata: {name: default}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: editors, namespace: default}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-editor}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: Group, name: "descope:team:` + rig.TeamA + `"}]
`

func pathsStayInWorkspace(t *testing.T, s *site) {
	const get = "GET 2.0/mlflow-artifacts/artifacts/{artifact_path...}"
	assert.Equal(t, s.ours.mark(), s.ours.must(t, get, `{"{artifact_path}":"workspaces/team-a/<runFolder>/f.txt"}`).body)
	for _, row := range []string{get, putFile, "DELETE 2.0/mlflow-artifacts/artifacts/{artifact_path...}"} {
		s.refused(t, row, s.theirs.fill(t, `{"{artifact_path}":"workspaces/team-b/<runFolder>/f.txt"}`))
		s.refused(t, row, s.theirs.fill(t, `{"{artifact_path}":"skills/%2e%2e/%2e%2e/team-b/<runFolder>/f.txt"}`))
	}
	s.refused(t, "POST "+plainSkill+"/versions", s.theirs.fill(t, `{"{name}":"<name>","body":{"source":"<runURI>"}}`))
}

func versionsMakeOwnParents(t *testing.T, s *site) {
	for kind, rows := range map[string]step{
		"server": {server, `"server_json":{"name":"$","version":"2.0.0"}`},
		"skill":  {" " + plainSkill, `"body":{` + skillSource + `}`},
	} {
		name := s.theirs.make(t, kind)
		theirs := func() string { return s.theirs.must(t, "GET"+rows.row+"/versions", `{"{name}":"`+name+`"}`).body }
		before := theirs()
		s.ours.must(t, "POST"+rows.row+"/versions", strings.ReplaceAll(`{"{name}":"$",`+rows.fields+`}`, "$", name))
		assert.NotContains(t, s.ours.must(t, "GET"+rows.row+"/versions", `{"{name}":"`+name+`"}`).body, s.theirs.mark())
		assert.Equal(t, before, theirs())
	}
}

// The gate cannot see whether MLflow's cache of webhooks is off, so an operator must say so.
func webhooksNeedAllowing(t *testing.T, s *site) {
	allowing, tokens := s.gate, s.tokens
	defer func() { s.gate, s.tokens = allowing, tokens }()
	s.gate = rig.StartGate(t, s.mlflow, rig.GateConfig{})
	s.tokens = map[string]string{s.ours.account: s.gate.Token(s.ours.account)}
	for row, fields := range map[string]string{
		"POST 2.0/mlflow/webhooks":               `{"name":"<name>",` + hook + `}`,
		"PATCH 2.0/mlflow/webhooks/{webhook_id}": `{"{webhook_id}":"<webhook>","status":"ACTIVE"}`,
	} {
		assert.Contains(t, s.refused(t, row, s.ours.fill(t, fields)).body, "MLFLOW_WEBHOOK_CACHE_TTL")
	}
}

// With that cache on, the hooks of whoever had the first event get everyone's.
func webhooksStayApart(t *testing.T, s *site) {
	teams := []*team{s.theirs, s.ours}
	for _, m := range teams {
		m.must(t, "POST 2.0/mlflow/webhooks",
			`{"name":"<name>","url":"<provider>/hooks/<mark>","events":[{"entity":"MODEL_VERSION_TAG","action":"SET"}]}`)
	}
	for _, m := range teams {
		m.must(t, "POST 2.0/mlflow/model-versions/set-tag", `{"name":"<model>","version":"1","key":"k","value":"<mark>"}`)
		select {
		case call := <-s.provider.hooks:
			assert.Regexp(t, "^/hooks/"+m.mark()+" .*"+m.mark(), call)
		case <-time.After(patience):
			t.Errorf("no webhook heard of the change in %s", m.namespace)
		}
	}
}

// The window of a global budget sums up what every team has spent.
func globalBudgetsStayUnseen(t *testing.T, s *site) {
	made := s.send(t, request{
		row: table.Named("POST" + gateway + "budgets/create"), fields: `{"target_scope":"GLOBAL",` + spend + `}`, direct: true,
	})
	require.True(t, made.succeeded(), made)
	windows := s.ours.must(t, "GET"+gateway+"budgets/windows", `{}`).at("windows.budget_policy_id")
	assert.Contains(t, windows, s.ours.thing(t, "budget"))
	assert.NotContains(t, windows, made.at("budget_policy.budget_policy_id")[0])
}
