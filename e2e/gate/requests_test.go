package gate_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
)

func TestPagesAreFullAmongManyExperiments(t *testing.T) {
	g := rig.StartGate(t, mlflow, rig.GateConfig{})
	ours, theirs := as(t, g, rig.AEditor, rig.TeamA), as(t, g, rig.BEditor, rig.TeamB)
	total := 100
	if rig.Slow {
		total = 1000
	}
	var want []string
	for i := range total {
		name, maker := fmt.Sprintf("paged-%04d", i), theirs
		if i%(total/25) == 0 {
			want, maker = append(want, name), ours
		}
		maker.must(`POST experiments/create {"name":%q}`, name)
	}
	var got []string
	var sizes []int
	for page := (response{}); sizes == nil || page.NextPageToken != ""; {
		page = ours.must(`POST experiments/search {"filter":"name LIKE 'paged-%%'","order_by":["name"],"max_results":10,"page_token":%q}`, page.NextPageToken)
		sizes = append(sizes, len(page.Experiments))
		for _, e := range page.Experiments {
			got = append(got, e.Name)
		}
	}
	assert.Equal(t, []int{10, 10, 5}, sizes)
	assert.Equal(t, want, got)

	// On its own, MLflow drops the filter after the bad field, and answers with everyone's.
	const badField = `POST experiments/search {"max_results":2000,"order_by":[5],"filter":"name LIKE '%paged-%'"}`
	assert.Len(t, ours.must(badField).Experiments, 25)
	assert.Greater(t, len(caller{mlflow.Caller(t)}.must(badField).Experiments), total)
}

func TestRequestsAsClientsSendThem(t *testing.T) {
	c := as(t, rig.StartGate(t, mlflow, rig.GateConfig{}), rig.AEditor, rig.TeamA)
	c.Caller = c.With("Content-Type", "application/json; charset=utf-8")
	run := newRun(c)
	c.must("POST runs/log-metric \uFEFF"+`{"runUuid":%q,"key":"m","value":"NaN","timestamp":1,"step":9007199254740993}`, run)
	history := c.Do(`GET metrics/get-history {"runId":%q,"metricKey":"m"}`, run).Body
	assert.Contains(t, history, "9007199254740993")
	assert.Contains(t, history, "NaN")

	// MLflow accepts a bare NaN, but reads no further. It must do just the same through the gate.
	var histories []string
	for _, sender := range []caller{c, {mlflow.Caller(t)}} {
		run := newRun(c)
		sender.must(`POST runs/log-metric {"run_id":%q,"key":"m","timestamp":1,"value":NaN,"step":2}`, run)
		history := sender.Do("GET metrics/get-history?metric_key=m&run_id=%s", run).Body
		histories = append(histories, history)
	}
	assert.Contains(t, histories[0], `"timestamp": 1`)
	assert.JSONEq(t, histories[1], histories[0])

	for _, name := range []string{`it's "50%_off"`, "team-a.v1.2", "模型 Ω"} {
		c.must(`POST experiments/create {"name":%q}`, name)
		body := c.Do("GET experiments/get-by-name?experiment_name=%s", url.QueryEscape(name)).Body
		assert.NotContains(t, body, "error_code")
		found := c.must(`POST experiments/search {"max_results":5,"filter":%q}`, "name LIKE '"+strings.ReplaceAll(name, "'", "_")+"'")
		require.Len(t, found.Experiments, 1)
		assert.Equal(t, name, found.Experiments[0].Name)
	}
}

func TestAPublicHostNameAndItsOrigin(t *testing.T) {
	public := func(url string) rig.Caller {
		return rig.NewCaller(t, url).With("Host", "mlflow.example.com").With("Origin", "https://mlflow.example.com")
	}
	assert.Equal(t, http.StatusForbidden, public(mlflow.URL).Do("POST runs/search {}").Status)

	g := rig.StartGate(t, mlflow, rig.GateConfig{Upstream: func(http.Handler) http.Handler {
		proxy, err := middleware.NewProxy("http://mlflow.ml.svc:5000")
		require.NoError(t, err)
		transport, ok := proxy.Transport.(*http.Transport)
		require.True(t, ok)
		transport.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) { // As a cluster's DNS would.
			return new(net.Dialer).DialContext(ctx, network, strings.TrimPrefix(mlflow.URL, "http://"))
		}
		return proxy
	}})
	sessionToken, _ := g.Descope.SignIn(rig.AEditor)
	browser := caller{public(g.URL).WithNamespace(rig.TeamA).With("Cookie", "DS="+sessionToken)}
	run := newRun(browser)
	unchanged(t, func() {
		elsewhere := browser.With("Origin", "https://other.example.com")
		assert.Equal(t, http.StatusForbidden, elsewhere.Do(setRunTag, run).Status)
	})
}

func TestARunsUserIsAFact(t *testing.T) {
	g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube, RBAC: grant(rig.TeamA, "ada", "community.mlflow.org", "experiments:get,update")})
	g.Descope.SetUser(mlgatetest.DescopeUser{ID: "ada", Roles: []string{"r1", "r2"}, Claims: map[string]any{"email": "ada@example.com"}})
	const forged = `"tags":[{"key":"mlflow.user","value":"eve"},{"key":"descope.email","value":"eve"},{"key":"descope.name","value":"eve"}]`
	for account, want := range map[string]map[string]string{
		"ada": {
			"mlflow.user": "ada", "descope.user_id": "ada", "descope.username": "ada",
			"descope.email": "ada@example.com", "descope.roles": "r1,r2",
		},
		rig.APipeline: {"mlflow.user": "system:serviceaccount:team-a:a-pipeline"},
	} {
		c := as(t, g, account, rig.TeamA)
		id := c.must(`POST runs/create {"user_id":"eve",%s}`, forged).Run.Info.RunID
		unchanged(t, func() {
			c.must(`POST runs/log-batch {"run_id":%q,%s}`, id, forged)
			c.must(`POST runs/set-tag {"run_id":%q,"key":"mlflow.user","value":"eve"}`, id)
			assert.Equal(t, http.StatusBadRequest, c.Do(`POST runs/delete-tag {"run_id":%q,"key":"mlflow.user"}`, id).Status)
		})
		run, got := c.must(getRun, id).Run, map[string]string{}
		for _, tag := range run.Data.Tags {
			got[tag.Key] = tag.Value
		}
		delete(got, "mlflow.runName")
		assert.Equal(t, want, got)
		assert.Equal(t, want["mlflow.user"], run.Info.UserID)
	}
}

func TestTheSDKUnderASubPath(t *testing.T) {
	const prefix = "/inner"
	withPrefix := func(version rig.MLflowVersion) rig.MLflowConfig {
		return rig.MLflowConfig{Version: version, Flags: []string{"--static-prefix", prefix}}
	}
	for _, config := range rig.Matrix(rig.MLflowConfig{}, withPrefix(rig.MLflow3), withPrefix(rig.MLflow2)) {
		t.Run(fmt.Sprint(config, config.Flags), func(t *testing.T) {
			upstream := mlflow.URL
			if config.Flags != nil {
				upstream = rig.StartMLflow(t, config).URL + prefix
			}
			g := rig.StartGate(t, &rig.MLflow{URL: upstream}, rig.GateConfig{Front: func(gate http.Handler) http.Handler { return http.StripPrefix("/mlflow", gate) }})
			g.URL += "/mlflow"
			run := strings.TrimSpace(string(rig.RunPython(t, mlflow.Python, g.SDKEnv(rig.AEditor, rig.TeamA), "testdata/round_trip.py")))
			c := as(t, g, rig.AEditor, rig.TeamA)
			body := c.Do(`POST /graphql {"query":"{mlflowGetRun(input:{runId:\"%s\"}){run{experiment{name}}}}"}`, run).Body
			assert.Contains(t, body, `"name":"Default"`)
			assert.Equal(t, http.StatusOK, c.Do("GET /version").Status)
		})
	}
}
