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
	c.t.Helper()
	return c.must(`POST runs/create {"start_time":1}`).Run.Info.RunID
}

func TestTheAPIServerDecides(t *testing.T) {
	g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube})
	editor, pipeline := as(t, g, rig.AEditor, ""), as(t, g, rig.APipeline, "")
	viewer, outsider := as(t, g, rig.Viewer, rig.TeamA), as(t, g, rig.Outsider, rig.TeamA)
	run := newRun(editor)
	pipeline.must(getRun, run)

	_, listed := viewer.send(namespaces)
	assert.JSONEq(t, `{"namespaces":[{"name":"team-a"},{"name":"team-b"}]}`, listed)
	_, listed = pipeline.send(namespaces)
	assert.JSONEq(t, `{"namespaces":[{"name":"team-a"}]}`, listed)

	unchanged(t, func() {
		viewer.must(getRun, run)
		assert.Equal(t, http.StatusForbidden, viewer.status(setRunTag, run))
		assert.Equal(t, http.StatusForbidden, outsider.status(getRun, run))
		assert.Equal(t, http.StatusForbidden, outsider.status(setRunTag, run))
		assert.Equal(t, http.StatusForbidden, outsider.status(namespaces))
		assert.Equal(t, http.StatusForbidden, as(t, g, rig.APipeline, rig.TeamB).status(getRun, run))
		assert.Equal(t, http.StatusNotFound, as(t, g, rig.BEditor, rig.TeamB).status(setRunTag, run))
		assert.Equal(t, http.StatusUnauthorized, caller{t: t, url: g.URL, token: "unknown"}.status(setRunTag, run))

		require.NoError(t, kube.DeleteRoleBinding(t.Context(), rig.TeamA, "viewers"))
		assert.Equal(t, http.StatusForbidden, viewer.status(getRun, run))

		kube.Stop()
		assert.Equal(t, http.StatusServiceUnavailable, editor.status(setRunTag, run))
		assert.Equal(t, http.StatusServiceUnavailable, pipeline.status(setRunTag, run))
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
	ada := caller{t: t, url: g.URL, token: descope.SessionToken("ada", time.Hour), namespace: rig.TeamA}
	eve := caller{t: t, url: g.URL, token: descope.SessionToken("eve", time.Hour), namespace: rig.TeamA}

	// The API server fetches the issuer's keys a while after it starts.
	require.Eventually(t, func() bool { return eve.status(namespaces) == http.StatusForbidden }, 2*time.Minute, 200*time.Millisecond)
	run := newRun(ada)
	unchanged(t, func() { assert.Equal(t, http.StatusForbidden, eve.status(setRunTag, run)) })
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
		status, body := as(t, g, rig.AEditor, rig.TeamA).send(`POST experiments/create {"name":"refused"}`)
		assert.Equal(t, http.StatusForbidden, status)
		assert.Contains(t, body, "create experiments.mlflow.kubeflow.org")
	})
}
