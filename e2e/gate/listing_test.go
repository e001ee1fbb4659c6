package gate_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/ssar"
)

func TestReadingBindingsListsTheSameWithFewerReviews(t *testing.T) {
	require.NoError(t, kube.Apply(t.Context(), demoaccounts.RBAC+grant(rig.TeamB, "unrelated", access.Group, "skills:list")+`---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: auditors}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-viewer}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:auditor"}]
`))
	connect := func(config ssar.Config) *ssar.Client {
		client, err := ssar.New(config)
		require.NoError(t, err)
		t.Cleanup(client.Close)
		return client
	}
	list := func(client *ssar.Client, id access.Identity) (names string, reviews int32, err error) {
		var asked atomic.Int32
		resolver, err := namespace.New(namespace.Config{Directory: client, Authorizer: access.AuthorizerFunc(
			func(ctx context.Context, id access.Identity, q access.Question) (access.Decision, error) {
				asked.Add(1)
				return client.Authorize(ctx, id, q)
			})})
		require.NoError(t, err)
		listed, err := resolver.List(t.Context(), id)
		return fmt.Sprint(listed), asked.Load(), err
	}
	plain, reading := connect(kube.GateConfig()), connect(ssar.Config{Kubeconfig: kube.GateKubeconfig, ReadBindings: true})
	token, err := kube.ServiceAccountToken(t.Context(), rig.TeamA, rig.APipeline)
	require.NoError(t, err)
	pipeline, err := plain.AuthenticateToken(t.Context(), access.NewToken(token))
	require.NoError(t, err)
	person := func(id string, teams ...string) access.Identity {
		return access.Identity{Source: access.SourceDescope, ID: id, Teams: teams}.Named()
	}

	for _, id := range []access.Identity{pipeline, person("viewer"), person("x", rig.TeamB), person("unrelated"), person("auditor")} {
		want, many, err := list(plain, id)
		require.NoError(t, err)
		got, few, err := list(reading, id)
		require.NoError(t, err)
		assert.Equal(t, want, got, id.User)
		assert.Equal(t, id.ID == "unrelated", got == "[]", id.User)
		assert.Equal(t, id.ID != "auditor", few < many, id.User)
	}
	require.NoError(t, kube.Apply(t.Context(), `
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: older-gate}
rules: [{apiGroups: [""], resources: [namespaces], verbs: [get, list]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: older-gate}
roleRef: {kind: ClusterRole, name: older-gate}
subjects: [{kind: ServiceAccount, name: older-gate, namespace: mlgate}]
`))
	older, err := kube.ServiceAccountToken(t.Context(), "mlgate", "older-gate")
	require.NoError(t, err)
	_, _, err = list(connect(ssar.Config{REST: kube.RESTConfig(older), ReadBindings: true}), pipeline)
	assert.ErrorContains(t, err, "listing RoleBindings")
}
