package operate_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestTheChartCanLetTheGateWatch(t *testing.T) {
	s, kube := newSite(t, ""), sharedKube(t)
	pod, container := s.install(kube, "with-watch", "--set watch=true")
	assert.Contains(t, pod.env, "MLFLOW_K8S_WATCH=true")
	pod.run(0, "doctor", container.Args[1:]...)
	g := pod.start(pod.command("", container.Args...)).ready()

	const binding = `
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: watched, namespace: team-a}
roleRef: {kind: ClusterRole, name: demo-viewer}
subjects: [{kind: ServiceAccount, name: watched}]`
	pipeline := newCaller(t, g.url, "Authorization", "Bearer "+accountToken(t, kube, rig.TeamA, "watched"))
	require.NoError(t, kube.Apply(t.Context(), binding))
	wait.Until(t, "the grant holds", func() bool { return pipeline.Do(listExperiments).Status == http.StatusOK })
	assert.Contains(t, pipeline.Must("GET namespaces").Body, rig.TeamA)
	require.NoError(t, kube.Delete(t.Context(), binding))
	wait.Until(t, "the revocation holds", func() bool { return pipeline.Do(listExperiments).Status == http.StatusForbidden })

	g.terminate()
	g.awaitCleanExit()
	assert.NotContains(t, g.Output(), "is broken")
}

func TestAWatchWithoutItsPermissionsIsReported(t *testing.T) {
	s, kube := newSite(t, ""), sharedKube(t)
	pod, container := s.install(kube, "without-watch", "")
	pod = pod.with(t, "MLFLOW_K8S_WATCH=true")
	report := pod.run(1, "doctor", container.Args[1:]...)
	for _, permission := range []string{"watch namespaces", "watch roles", "watch clusterrolebindings"} {
		assert.Contains(t, report, "mlgate cannot "+permission+", as MLFLOW_K8S_WATCH needs")
	}
	assert.NotContains(t, report+pod.run(0, "can-i get models -n team-a --as "+rig.Viewer), "is broken", "only serve starts a watch")

	g := pod.start(pod.command("", container.Args...))
	assert.Contains(t, g.awaitLog("not ready")["error"], "watch clusterroles")
	g.awaitLog("the watch of Kubernetes RBAC is broken")
	pipeline := newCaller(t, g.url, "Authorization", "Bearer "+accountToken(t, kube, rig.TeamA, rig.APipeline))
	assert.Contains(t, pipeline.Must("GET namespaces").Body, rig.TeamA)
}
