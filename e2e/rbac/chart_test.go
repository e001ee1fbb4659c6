package rbac_test

import (
	"encoding/base64"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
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
			"mlgate-read": "mlgate-read", "mlgate-write": "mlgate-write", "mlgate-promote": "mlgate-promote", "mlgate-admin": "mlgate-admin",
			"gate:mlgate": "mlgate-gate",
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

func TestTheChartSetsUpIssuers(t *testing.T) {
	rendered := mustHelm(t, kube, "template mlgate"+chart+"--namespace issuers --set roles.create=false --values testdata/issuers.yaml"+requiredValues)
	apply(t, namespaceYAML("issuers")+rendered)
	env := get[appsv1.Deployment](t, kube, "/apis/apps/v1/namespaces/issuers/deployments/mlgate").Spec.Template.Spec.Containers[0].Env
	assert.ElementsMatch(t, []corev1.EnvVar{
		{Name: "MLGATE_PUBLIC_URL", Value: "https://mlflow.example.com"},
		{Name: "MLGATE_PERSONAL_CREDENTIALS", Value: "false"},
		{Name: "MLGATE_OIDC_ISSUER", Value: "https://login.example.com/"},
		{Name: "MLGATE_OIDC_CLIENT_ID", Value: "123456789012345678901"},
		{Name: "MLGATE_OIDC_CLIENT_SECRET", ValueFrom: &corev1.EnvVarSource{SecretKeyRef: &corev1.SecretKeySelector{
			LocalObjectReference: corev1.LocalObjectReference{Name: "sign-in"}, Key: "client-secret",
		}}},
		{Name: "MLGATE_OIDC_SCOPES", Value: "openid,email"},
		{Name: "MLGATE_OIDC_TEAM_CLAIM", Value: "groups,https://example.com/teams"},
		{Name: "MLGATE_OIDC_ROLE_CLAIM", Value: "roles"},
		{Name: "MLGATE_OIDC_USER_ID_CLAIM", Value: "oid,sub"},
		{Name: "MLGATE_OIDC_USERNAME_CLAIM", Value: "upn"},
		{Name: "MLGATE_OIDC_REQUIRED_CLAIMS", Value: "email_verified=true,hd=example.com,hd=a=b"},
		{Name: "MLGATE_OIDC_NAMES", Value: "github-ci,public"},
		{Name: "MLGATE_OIDC_GITHUB_CI_ISSUER", Value: "https://ci.example.com"},
		// The kubelet turns each $$ into $.
		{Name: "MLGATE_OIDC_GITHUB_CI_AUDIENCE", Value: `a, "b": \n #c $$(MLGATE_COOKIE_KEYS) $$$$ <no value> {{ é }}`},
		{Name: "MLGATE_OIDC_GITHUB_CI_SELF_REVIEW", Value: "true"},
		{Name: "MLGATE_OIDC_PUBLIC_ISSUER", Value: "https://public.example.com"},
		{Name: "MLGATE_OIDC_PUBLIC_CLIENT_ID", Value: "cli"},
	}, env[3:])

	// An upgrade with --reuse-values has none of the new values, not even their defaults.
	const plain = "template mlgate" + chart + "--set cookieKeys.existingSecret=keys" + requiredValues
	rendered = mustHelm(t, kube, plain)
	assert.NotRegexp(t, "OIDC|PUBLIC_URL|PERSONAL", rendered)
	assert.Equal(t, rendered, mustHelm(t, kube, plain+" --set publicURL=null,personalCredentials=null,issuers=null"))
}

func TestTheChartRefusesMistakesInIssuers(t *testing.T) {
	with := func(fields string) string {
		return "issuers: {ci: {url: 'https://ci.example.com', audience: a, " + fields + "}}"
	}
	for values, want := range map[string]string{
		"issuers: {ci: {audience: a}}":                     "issuers.ci.url is required",
		"issuers: {oidc: {url: 'https://a.example.com'}}":  "issuers.oidc needs an audience or a clientID",
		"issuers: {My_CI: {url: 'https://a.example.com'}}": `"My_CI" must be lower-case`,
		"issuers: {system: {}}":                            `"system" must be lower-case`,
		`publicURL: "https://a.example.com\n"`:             "publicURL must not",

		with("clientID: b"): "publicURL is required",
		with("clientID: 1"): "clientID",
		with("clientId: b"): "clientId",

		with("clientSecret: hunter2"):                     "clientSecret",
		with("clientSecret: {existingSecret: s}"):         "needs existingSecret and key",
		with("clientSecret: {existingSecret: s, key: k}"): "issuers.ci.clientSecret needs a clientID",
		with("scopes: ['a,b']"):                           "issuers.ci.scopes must not have a comma",
		with("teamClaim: ['']"):                           "issuers.ci.teamClaim must not",
		with(`roleClaim: ["a\nb"]`):                       "issuers.ci.roleClaim must not",
		with("requiredClaims: {hd: 'a,b'}"):               "issuers.ci.requiredClaims.hd must not have a comma",
		with("requiredClaims: {hd: ' a'}"):                "issuers.ci.requiredClaims.hd must not",
		with("requiredClaims: {hd: ''}"):                  "issuers.ci.requiredClaims.hd must not",
		with("requiredClaims: {hd: []}"):                  "issuers.ci.requiredClaims.hd needs a value",
		with("requiredClaims: {hd: null}"):                "requiredClaims",
		with("requiredClaims: {'a=b': c}"):                "issuers.ci.requiredClaims must not have =",
		with("requiredClaims: {'a,b': c}"):                "issuers.ci.requiredClaims must not have a comma",

		with("") + "\nextraEnv: [{name: MLGATE_OIDC_NAMES, value: other}]": "extraEnv sets MLGATE_OIDC_NAMES",
	} {
		file := filepath.Join(t.TempDir(), "values.yaml")
		require.NoError(t, os.WriteFile(file, []byte(values), 0o600))
		out, err := helm(t, kube, "template mlgate"+chart+"--values "+file+requiredValues)
		assert.Error(t, err, values)
		assert.Contains(t, out, want, values)
		assert.NotContains(t, out, "hunter2")
	}
}
