package operate_test

import (
	"fmt"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/mlgate/mlgate/e2e/rig"
)

func namespaceYAML(name string) string {
	return fmt.Sprintf("apiVersion: v1\nkind: Namespace\nmetadata: {name: %s}\n", name)
}

func accountToken(t *testing.T, kube *rig.Kube, namespace, name string, audiences ...string) string {
	t.Helper()
	token, err := kube.ServiceAccountToken(t.Context(), namespace, name, audiences...)
	require.NoError(t, err)
	return token
}

func kubeconfigEnv(t *testing.T, kube *rig.Kube, token string) string {
	t.Helper()
	path, err := kube.WriteKubeconfig(token)
	require.NoError(t, err)
	return "KUBECONFIG=" + path
}

// install applies what the chart renders, and does a kubelet's part: it returns the pod's
// container, and a site with only its variables and its account's token.
func (s *site) install(kube *rig.Kube, namespace, values string) (*site, corev1.Container) {
	t := s.t
	t.Helper()
	helm, err := rig.HelmBinary(t.Context())
	require.NoError(t, err)
	// The pod's own ports may be in use here, and a later flag wins.
	cmd := exec.Command(helm, strings.Fields("template mlgate ../../deploy/chart --namespace "+namespace+
		" --set image.repository=registry.example.com/mlgate --set networkPolicy.mlflowPodLabels.app=mlflow --set roles.create=false"+
		" --set extraArgs={--listen=127.0.0.1:0,--metrics-listen=127.0.0.1:0} --set upstream="+plainMLflow.Get(t).URL+" "+values)...)
	cmd.Env = s.prepare(&exec.Cmd{}).Env
	rendered, err := cmd.CombinedOutput()
	require.NoError(t, err, string(rendered))
	require.NoError(t, kube.Apply(t.Context(), namespaceYAML(namespace)+string(rendered)))

	var deployment appsv1.Deployment
	require.NoError(t, kube.Do(t.Context(), http.MethodGet, "/apis/apps/v1/namespaces/"+namespace+"/deployments/mlgate", nil, &deployment))
	spec, pod := deployment.Spec.Template.Spec, s.with(t)
	pod.env = []string{kubeconfigEnv(t, kube, accountToken(t, kube, namespace, spec.ServiceAccountName))}
	for _, variable := range spec.Containers[0].Env {
		if variable.ValueFrom != nil {
			var secret corev1.Secret
			from := variable.ValueFrom.SecretKeyRef
			require.NoError(t, kube.Do(t.Context(), http.MethodGet, "/api/v1/namespaces/"+namespace+"/secrets/"+from.Name, nil, &secret))
			variable.Value = string(secret.Data[from.Key])
		}
		pod.env = append(pod.env, variable.Name+"="+variable.Value)
	}
	return pod, spec.Containers[0]
}

func TestServeAsTheChartRunsIt(t *testing.T) {
	s, kube := newSite(t, ""), sharedKube(t)
	pod, container := s.install(kube, "with-descope", "--set descope.projectID="+s.descope.ProjectID()+" --set descope.baseURL="+s.descopeURL)
	assert.Contains(t, pod.env, "MLGATE_SHUTDOWN_TIMEOUT=290s")
	g := pod.start(pod.command("", container.Args...)).ready()
	for _, probe := range []*corev1.Probe{container.LivenessProbe, container.ReadinessProbe} {
		newCaller(t, map[string]string{"http": g.url, "metrics": g.metrics}[probe.HTTPGet.Port.StrVal]).Must("GET " + probe.HTTPGet.Path)
	}

	s.as(rig.AEditor, g.url).NewExperiment("by-chart")
	pipeline := newCaller(t, g.url, "Authorization", "Bearer "+accountToken(t, kube, rig.TeamA, rig.APipeline))
	assert.Contains(t, pipeline.Must(listExperiments).Body, "by-chart")
	assert.Equal(t, http.StatusForbidden, pipeline.Do(listExperiments+"&ns=team-b").Status)
	assert.NotContains(t, s.as(rig.BEditor, g.url).Must(listExperiments).Body, "by-chart")
	assert.Contains(t, s.as(rig.Viewer, g.url).Must("GET namespaces").Body, rig.TeamB)
	assert.NotRegexp(t, `"level":"(WARN|ERROR)"`, g.Output())

	report := pod.run(0, "doctor", container.Args[1:]...)
	assert.Contains(t, report, "mlgate may review access and read namespaces")
	assert.NotRegexp(t, "secret|COOKIE|named objects", report)
}

func TestATokenForMlgateWithTheChartsRoleAndAnOlderOne(t *testing.T) {
	kube := sharedKube(t)
	pod, container := newSite(t, "").install(kube, "with-audience", "")
	g := pod.start(pod.command("", container.Args...)).ready()
	pipeline := func(audiences ...string) rig.Caller {
		return newCaller(t, g.url, "Authorization", "Bearer "+accountToken(t, kube, rig.TeamA, rig.APipeline, audiences...))
	}
	pipeline("mlgate").NewExperiment("by-audience")
	assert.Contains(t, pipeline().Must(listExperiments+"&ns=team-a").Body, "by-audience")
	assert.Equal(t, http.StatusForbidden, pipeline("mlgate").Do(listExperiments+"&ns=team-b").Status)
	assert.NotContains(t, pod.run(0, "doctor", container.Args[1:]...), "tokenreviews")

	require.NoError(t, kube.Apply(t.Context(), `
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: "with-audience:mlgate"}
rules:
  - {apiGroups: [authorization.k8s.io], resources: [subjectaccessreviews], verbs: [create]}
  - {apiGroups: [""], resources: [namespaces], verbs: [get, list]}
`))
	g = pod.start(pod.command("", container.Args...)).ready()
	pipeline().Must(listExperiments)
	refused := pipeline("mlgate").Do(listExperiments)
	assert.Equal(t, http.StatusUnauthorized, refused.Status)
	assert.Contains(t, refused.Body, "create tokenreviews")
	report := pod.run(0, "doctor", container.Args[1:]...)
	assertFinding(t, report, "warn", "cannot create tokenreviews", "deploy/gate.yaml")
	assertFinding(t, report, "warn", "cannot list roles, rolebindings, clusterroles, clusterrolebindings, so permissions on named objects", "deploy/gate.yaml")
	assert.Contains(t, pod.with(t, "MLFLOW_K8S_READ_BINDINGS=true").run(1, "doctor", container.Args[1:]...), "mlgate cannot list rolebindings")
}

func TestTheChartCanLetTheGateReadBindings(t *testing.T) {
	s, kube := newSite(t, ""), sharedKube(t)
	pod, container := s.install(kube, "with-bindings", "--set readBindings=true")
	assert.Contains(t, pod.env, "MLFLOW_K8S_READ_BINDINGS=true")
	pod.run(0, "doctor", container.Args[1:]...)
	g := pod.start(pod.command("", container.Args...)).ready()
	pipeline := newCaller(t, g.url, "Authorization", "Bearer "+accountToken(t, kube, rig.TeamA, rig.APipeline))
	assert.Contains(t, pipeline.Must("GET namespaces").Body, rig.TeamA)
}

func TestWithoutDescopeAKubernetesTokenSignsABrowserIn(t *testing.T) {
	kube := sharedKube(t)
	pod, container := newSite(t, "").install(kube, "without-descope", "")
	g := pod.start(pod.command("", container.Args...)).ready()

	page := openTab(t, g.url+"/auth/login?next=/version")
	page.AwaitElement("#token")
	page.Eval(rig.Element("#token") + ".value = " + strconv.Quote(accountToken(t, kube, rig.TeamA, rig.APipeline)))
	page.Click("#login button")
	page.Await("location.pathname", "/version")
	assert.Contains(t, page.fetch(`"auth/user"`), "system:serviceaccount:team-a:a-pipeline")
	assert.Regexp(t, "^200", page.fetch(`"ajax-api/2.0/mlflow/experiments/search?max_results=1"`))
	assert.Regexp(t, "^403", page.fetch(`"ajax-api/2.0/mlflow/experiments/search?max_results=1&ns=team-b"`))
}

func TestTheDecisionCacheIsOffUnlessAskedFor(t *testing.T) {
	kube := sharedKube(t)
	pod, container := newSite(t, "").install(kube, "with-cache", "")
	token := "Bearer " + accountToken(t, kube, rig.TeamA, rig.APipeline)
	pipelineWith := func(env ...string) rig.Caller {
		pod := pod.with(t, env...)
		c := newCaller(t, pod.start(pod.command("", container.Args...)).ready().url, "Authorization", token)
		c.Must(listExperiments)
		return c
	}
	fresh, cached := pipelineWith(), pipelineWith("MLFLOW_K8S_CACHE_LIFETIME=1h")
	require.NoError(t, kube.DeleteRoleBinding(t.Context(), rig.TeamA, "editors"))
	assert.Equal(t, http.StatusForbidden, fresh.Do(listExperiments).Status)
	cached.Must(listExperiments)
}
