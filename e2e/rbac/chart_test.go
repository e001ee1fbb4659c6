package rbac_test

import (
	"encoding/base64"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/ssar"
)

const (
	chart          = " ../../deploy/chart "
	requiredValues = " --set image.repository=registry.example.com/mlgate --set upstream=http://mlflow.mlflow.svc:5000" +
		" --set networkPolicy.mlflowPodLabels.app=mlflow"
)

func helm(t *testing.T, k *rig.Kube, line string) (string, error) {
	t.Helper()
	binary, err := rig.HelmBinary(t.Context())
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), binary, strings.Fields(line)...)
	cmd.Env = []string{"HOME=" + t.TempDir(), "KUBECONFIG=" + k.AdminKubeconfig}
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func mustHelm(t *testing.T, k *rig.Kube, line string) string {
	t.Helper()
	out, err := helm(t, k, line)
	require.NoError(t, err, out)
	return out
}

func get[T any](t *testing.T, k *rig.Kube, path string) (object T) {
	t.Helper()
	require.NoError(t, k.Do(t.Context(), http.MethodGet, path, nil, &object))
	return object
}

func TestTheChartInstalls(t *testing.T) {
	k := rig.StartKube(t, rig.KubeConfig{Bare: true})
	require.NoError(t, k.Apply(t.Context(), namespaceYAML("mlflow")+readersYAML("team-a")+`---
apiVersion: v1
kind: Namespace
metadata:
  name: gate
  labels: {pod-security.kubernetes.io/enforce: restricted}
`))
	install := "upgrade --install mlgate" + chart + "--namespace gate --set networkPolicy.mlflowNamespace=mlflow --set descope.projectID=P2abc" + requiredValues
	mustHelm(t, k, install)
	require.NoError(t, k.Settle(t.Context()))
	pod := get[appsv1.Deployment](t, k, "/apis/apps/v1/namespaces/gate/deployments/mlgate").Spec.Template

	t.Run("its account's token is enough for the gate, and for little else", func(t *testing.T) {
		get[corev1.ServiceAccount](t, k, "/api/v1/namespaces/gate/serviceaccounts/"+pod.Spec.ServiceAccountName)
		token, err := k.ServiceAccountToken(t.Context(), "gate", pod.Spec.ServiceAccountName)
		require.NoError(t, err)
		client := newClient(t, ssar.Config{REST: k.RESTConfig(token)})
		assert.True(t, allows(t, client, member, models(access.Get, "team-a")))
		assert.False(t, allows(t, client, member, models(access.Update, "team-a")))
		_, err = client.Namespace(t.Context(), "team-a")
		assert.NoError(t, err)
		_, err = client.Namespaces(t.Context())
		assert.NoError(t, err)

		gate, err := client.AuthenticateToken(t.Context(), access.NewToken(token))
		require.NoError(t, err)
		assert.False(t, allows(t, client, gate, models(access.Get, "team-a")))
		assert.False(t, allows(t, client, gate, access.Question{Namespace: "gate", Verb: access.Get, Resource: "secrets"}))
	})

	t.Run("its roles are those of the plain manifests", func(t *testing.T) {
		const roles = "/apis/rbac.authorization.k8s.io/v1/clusterroles/"
		for inChart, plain := range map[string]string{
			"mlgate-read": "mlgate-read", "mlgate-write": "mlgate-write", "mlgate-admin": "mlgate-admin", "gate:mlgate": "mlgate-gate",
		} {
			assert.Equal(t, get[rbacv1.ClusterRole](t, kube, roles+plain).Rules, get[rbacv1.ClusterRole](t, k, roles+inChart).Rules, inChart)
		}
	})

	t.Run("its pod is admitted under restricted pod security", func(t *testing.T) {
		assert.NoError(t, k.Do(t.Context(), http.MethodPost, "/api/v1/namespaces/gate/pods?dryRun=All",
			fields{"metadata": fields{"name": "trial"}, "spec": pod.Spec}, nil))
		container := pod.Spec.Containers[0]
		assert.Equal(t, []string{"serve", "--upstream=http://mlflow.mlflow.svc:5000", "--listen=:8080", "--metrics-listen=:9090", "--isolation=tags"}, container.Args)
		assert.Contains(t, container.Env, corev1.EnvVar{Name: "DESCOPE_PROJECT_ID", Value: "P2abc"})
	})

	t.Run("MLflow admits its pods, and a team's pods may reach them", func(t *testing.T) {
		const policies = "/apis/networking.k8s.io/v1/namespaces/"
		clusterOperator(t, k.AdminKubeconfig).run("team create team-b --gate-namespace gate")
		fromGate := get[networkingv1.NetworkPolicy](t, k, policies+"mlflow/networkpolicies/mlgate-only").Spec.Ingress[0].From
		toGate := get[networkingv1.NetworkPolicy](t, k, policies+"team-b/networkpolicies/mlgate-default-deny").Spec.Egress[1]
		for _, peers := range [][]networkingv1.NetworkPolicyPeer{fromGate, toGate.To} {
			require.Len(t, peers, 1)
			assert.Equal(t, map[string]string{corev1.LabelMetadataName: "gate"}, peers[0].NamespaceSelector.MatchLabels)
			assert.Subset(t, pod.Labels, peers[0].PodSelector.MatchLabels)
		}
		assert.Equal(t, pod.Spec.Containers[0].Ports[0].ContainerPort, toGate.Ports[0].Port.IntVal)
	})

	t.Run("an upgrade keeps the cookie key", func(t *testing.T) {
		source := pod.Spec.Containers[0].Env[0].ValueFrom.SecretKeyRef
		key := func() string {
			return string(get[corev1.Secret](t, k, "/api/v1/namespaces/gate/secrets/"+source.Name).Data[source.Key])
		}
		before := key()
		random, err := base64.StdEncoding.DecodeString(before)
		require.NoError(t, err)
		assert.Len(t, random, 32)
		mustHelm(t, k, install+" --set replicas=3")
		assert.Equal(t, before, key())
	})

	t.Run("with the watch, its account also has the permissions of the plain manifest", func(t *testing.T) {
		const roles = "/apis/rbac.authorization.k8s.io/v1/clusterroles/"
		require.NoError(t, k.Apply(t.Context(), readFile(t, "../../deploy/watch.yaml")))
		mustHelm(t, k, install+" --set watch=true")
		want := slices.Concat(get[rbacv1.ClusterRole](t, kube, roles+"mlgate-gate").Rules, get[rbacv1.ClusterRole](t, k, roles+"mlgate-watch").Rules)
		assert.Equal(t, want, get[rbacv1.ClusterRole](t, k, roles+"gate:mlgate").Rules)
	})

	t.Run("its output with every option is accepted", func(t *testing.T) {
		rendered := mustHelm(t, k, "template second"+chart+"--namespace gate --values testdata/values.yaml"+requiredValues)
		require.NoError(t, k.Apply(t.Context(), rendered))
		container := get[appsv1.Deployment](t, k, "/apis/apps/v1/namespaces/gate/deployments/second-mlgate").Spec.Template.Spec.Containers[0]
		assert.Subset(t, container.Args, []string{"--isolation=workspaces", `--note=a: "b" #c`})
		assert.Contains(t, container.Env, corev1.EnvVar{Name: "MLFLOW_K8S_CACHE_LIFETIME", Value: "10s"})
		assert.Equal(t, "my-keys", container.Env[0].ValueFrom.SecretKeyRef.Name)
		assert.NotNil(t, container.Lifecycle.PreStop.Sleep)
		assert.NotContains(t, rendered, "kind: Secret")
		assert.Contains(t, rendered, "aggregate-to-edit")
	})
}

func TestTheChartNamesAllMistakes(t *testing.T) {
	mustHelm(t, kube, "lint --strict"+chart+requiredValues)
	out, err := helm(t, kube, "template mlgate"+chart+"--set isolation=tag --set replicaCount=3")
	require.Error(t, err)
	for _, want := range []string{"upstream", "repository", "mlflowPodLabels", "isolation", "replicaCount"} {
		assert.Contains(t, out, want)
	}
}
