package gate_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

const (
	getRun     = "GET runs/get?run_id=%s"
	setRunTag  = `POST runs/set-tag {"run_id":%q,"key":"k","value":"v"}`
	namespaces = "GET /ajax-api/2.0/mlflow/namespaces"
)

func newRun(c caller) string {
	c.T.Helper()
	return c.must(`POST runs/create {"start_time":1}`).Run.Info.RunID
}

func TestTheAPIServerDecides(t *testing.T) {
	g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube})
	editor, pipeline := as(t, g, rig.AEditor, ""), as(t, g, rig.APipeline, "")
	viewer, outsider := as(t, g, rig.Viewer, rig.TeamA), as(t, g, rig.Outsider, rig.TeamA)
	run := newRun(editor)
	pipeline.must(getRun, run)

	listed := viewer.Do(namespaces).Body
	assert.JSONEq(t, `{"namespaces":[{"name":"team-a"},{"name":"team-b"}]}`, listed)
	listed = pipeline.Do(namespaces).Body
	assert.JSONEq(t, `{"namespaces":[{"name":"team-a"}]}`, listed)

	unchanged(t, func() {
		viewer.must(getRun, run)
		assert.Equal(t, http.StatusForbidden, viewer.Do(setRunTag, run).Status)
		assert.Equal(t, http.StatusForbidden, outsider.Do(getRun, run).Status)
		assert.Equal(t, http.StatusForbidden, outsider.Do(setRunTag, run).Status)
		assert.Equal(t, http.StatusForbidden, outsider.Do(namespaces).Status)
		assert.Equal(t, http.StatusForbidden, as(t, g, rig.APipeline, rig.TeamB).Do(getRun, run).Status)
		assert.Equal(t, http.StatusNotFound, as(t, g, rig.BEditor, rig.TeamB).Do(setRunTag, run).Status)
		assert.Equal(t, http.StatusUnauthorized, rig.NewCaller(t, g.URL).WithToken("unknown").Do(setRunTag, run).Status)

		require.NoError(t, kube.DeleteRoleBinding(t.Context(), rig.TeamA, "viewers"))
		assert.Equal(t, http.StatusForbidden, viewer.Do(getRun, run).Status)

		kube.Stop()
		assert.Equal(t, http.StatusServiceUnavailable, editor.Do(setRunTag, run).Status)
		assert.Equal(t, http.StatusServiceUnavailable, pipeline.Do(setRunTag, run).Status)
		require.NoError(t, kube.Restart(t.Context()))
	})
	require.NoError(t, kube.Settle(t.Context()))
	editor.must(setRunTag, run)
}

func TestADescopeUserPassesBySelfReview(t *testing.T) {
	const audience = "mlgate"
	descope := mlgatetest.NewDescope(mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{{ID: "ada"}, {ID: "eve"}}})
	issuer := httptest.NewTLSServer(descope)
	defer issuer.Close()
	trusting := rig.StartKube(t, rig.KubeConfig{
		Authentication: rig.TrustDescope(descope.ActAsIssuer(issuer.URL, audience), audience, issuer.Certificate()),
	})
	g := rig.StartGate(t, mlflow, rig.GateConfig{
		Kube: trusting, RBAC: grant(rig.TeamA, "ada", access.Group, "experiments:get,update"),
		Session: func(c *session.Config) {
			c.Descope, c.HTTPClient = session.Descope{ProjectID: descope.ProjectID(), BaseURL: issuer.URL, SelfReview: true}, issuer.Client()
		},
	})
	ada := caller{as(t, g, "", rig.TeamA).WithToken(descope.SessionToken("ada", time.Hour))}
	eve := as(t, g, "", rig.TeamA).WithToken(descope.SessionToken("eve", time.Hour))

	// The API server fetches the issuer's keys a while after it starts.
	require.Eventually(t, func() bool { return eve.Do(namespaces).Status == http.StatusForbidden }, 2*time.Minute, 200*time.Millisecond)
	run := newRun(ada)
	unchanged(t, func() { assert.Equal(t, http.StatusForbidden, eve.Do(setRunTag, run).Status) })
}

func TestRolesWrittenForKubeflowKeepWorking(t *testing.T) {
	g := rig.StartGate(t, mlflow, rig.GateConfig{
		Kube: kube, RBAC: grant(rig.TeamA, rig.Outsider, "mlflow.kubeflow.org", "registeredmodels:create", "datasets:list"),
		Middleware: func(c *middleware.Config) { c.Naming = access.KubeflowNaming() },
	})
	t.Cleanup(func() { assert.NoError(t, kube.DeleteRoleBinding(context.Background(), rig.TeamA, rig.Outsider)) })
	user := as(t, g, rig.Outsider, rig.TeamA)
	user.must(`POST registered-models/create {"name":"kubeflow-model"}`)
	user.must(`POST registered-models/create {"name":"kubeflow-prompt","tags":[{"key":"mlflow.prompt.is_prompt","value":"true"}]}`)
	user.must("GET /api/3.0/mlflow/datasets/search")
	unchanged(t, func() {
		got := as(t, g, rig.AEditor, rig.TeamA).Do(`POST experiments/create {"name":"refused"}`)
		assert.Equal(t, http.StatusForbidden, got.Status)
		assert.Contains(t, got.Body, "create experiments.mlflow.kubeflow.org")
	})
}
