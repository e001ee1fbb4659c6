package mlgatetest_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/ssar"
)

// Package ssar's tests use the rest of the fake, and the e2e module compares it with a real server.

func TestAPIServerLetsOnlyTheGateAskAboutOthers(t *testing.T) {
	api, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{})
	require.NoError(t, err)
	defer api.Close()
	cluster, err := ssar.Config{Kubeconfig: api.Kubeconfig}.RESTConfig()
	require.NoError(t, err)
	cluster.BearerToken = api.ServiceAccountToken("team-a", "pipeline")
	client, err := ssar.New(ssar.Config{REST: cluster})
	require.NoError(t, err)

	_, err = client.Authorize(t.Context(), access.Identity{User: "ada"}, access.Question{})
	assert.ErrorContains(t, err, "403")
	_, err = client.Namespaces(t.Context())
	assert.ErrorContains(t, err, "403")

	api.Close()
	assert.NoFileExists(t, api.Kubeconfig)
}

func TestAPIServerRefusesBrokenRBAC(t *testing.T) {
	_, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: []byte("kind: Role")})
	assert.ErrorContains(t, err, "apiVersion")
}

func TestAPIServerListsAggregatedRolesAndFollowsSetRBAC(t *testing.T) {
	api, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{})
	require.NoError(t, err)
	defer api.Close()
	require.NoError(t, api.SetRBAC([]byte(`
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleList
items:
  - metadata: {name: whole, namespace: ignored}
    aggregationRule: {clusterRoleSelectors: [{matchLabels: {part: "yes"}}]}
  - metadata: {name: part, labels: {part: "yes"}}
    rules: [{apiGroups: ["*"], resources: [models], verbs: [get], resourceNames: [churn]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: whole, namespace: ignored}
roleRef: {kind: ClusterRole, name: whole}
subjects: [{kind: User, name: ada}]
`)))
	client, err := ssar.New(ssar.Config{Kubeconfig: api.Kubeconfig})
	require.NoError(t, err)
	names, err := client.ResourceNames(t.Context(), access.Identity{User: "ada"}, access.Naming{}.Question("a", access.Get, access.Models))
	require.NoError(t, err)
	assert.Equal(t, []string{"churn"}, names)
}
