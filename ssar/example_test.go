package ssar_test

import (
	"context"
	"fmt"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/ssar"
)

const rbac = `
apiVersion: v1
kind: Namespace
metadata:
  name: team-a
  annotations: {community.mlflow.org/team-id: T1}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: reader, namespace: team-a}
rules:
  - {apiGroups: [community.mlflow.org], resources: [models, gatewayendpoints/use], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: readers, namespace: team-a}
roleRef: {kind: Role, name: reader}
subjects:
  - {kind: ServiceAccount, name: pipeline}
  - {kind: Group, name: "descope:team:T1"}
`

func Example() {
	api, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: []byte(rbac)})
	if err != nil {
		panic(err)
	}
	defer api.Close()

	// In a pod, ssar.Config{} is enough.
	cluster, err := ssar.New(ssar.Config{Kubeconfig: api.Kubeconfig})
	if err != nil {
		panic(err)
	}
	ctx := context.Background()
	caller, err := cluster.AuthenticateToken(ctx, access.NewToken(api.ServiceAccountToken("team-a", "pipeline")))
	if err != nil {
		panic(err)
	}
	decision, err := cluster.Authorize(ctx, caller, access.Question{
		Namespace: "team-a", Verb: access.Get, Group: access.Group, Resource: access.Models,
	})
	fmt.Println(caller.User, decision.Allowed, err)
	// Output: system:serviceaccount:team-a:pipeline true <nil>
}
