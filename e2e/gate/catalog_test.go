package gate_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/devenv/demoaccounts"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/rbacfile"
)

// Everyone signed in reads, both teams publish, and RBAC would let the anonymous do anything.
const catalogRBAC = `
apiVersion: v1
kind: Namespace
metadata: {name: catalog}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: publisher}
rules: [{apiGroups: [community.mlflow.org], resources: ["*"], verbs: [get, list, create, update]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: publishers, namespace: catalog}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: publisher}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "descope:team:team-a"}
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "descope:team:team-b"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: readers, namespace: catalog}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-viewer}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: Group, name: "descope:authenticated"}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: anonymous-editors}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-editor}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: Group, name: "system:unauthenticated"}]
`

// closeCatalogAfter takes the catalog's grants back from the cluster that all tests share.
func closeCatalogAfter(t *testing.T) {
	t.Cleanup(func() {
		assert.NoError(t, kube.DeleteRoleBinding(context.Background(), "catalog", "readers"))
		assert.NoError(t, kube.DeleteRoleBinding(context.Background(), "catalog", "publishers"))
	})
}

func TestEachModeForEachKindOfCaller(t *testing.T) {
	const ok, signIn, denied = http.StatusOK, http.StatusUnauthorized, http.StatusForbidden
	// Statuses for reading and writing team-a, then for reading and writing the catalog.
	type statuses [4]int
	for _, mode := range []struct {
		name, rbac                  string
		catalog                     middleware.Catalog
		anonymous, member, stranger statuses
	}{
		{
			"tenant", "", middleware.Catalog{},
			statuses{signIn, signIn, signIn, signIn}, statuses{ok, ok, denied, denied}, statuses{denied, denied, denied, denied},
		},
		{
			"org", catalogRBAC, middleware.Catalog{Namespace: "catalog"},
			statuses{signIn, signIn, signIn, signIn}, statuses{ok, ok, ok, ok}, statuses{denied, denied, ok, denied},
		},
		{
			"public", catalogRBAC, middleware.Catalog{Namespace: "catalog", Public: true},
			statuses{signIn, signIn, ok, signIn}, statuses{ok, ok, ok, ok}, statuses{denied, denied, ok, denied},
		},
	} {
		for _, source := range []string{"cluster", "files"} {
			t.Run(mode.name+"/"+source, func(t *testing.T) {
				rules, err := rbacfile.Parse([]byte(demoaccounts.RBAC + "---\n" + mode.rbac))
				require.NoError(t, err)
				if mode.rbac != "" {
					closeCatalogAfter(t)
				}
				g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube, RBAC: mode.rbac, Middleware: func(c *middleware.Config) {
					if c.Catalog = mode.catalog; source == "files" {
						c.Authorizer, c.Directory = rules, rules
					}
				}})
				try := func(account string) (got statuses) {
					for i, namespace := range []string{rig.TeamA, "catalog"} {
						c := as(t, g, account, namespace)
						got[2*i] = c.Do("GET registered-models/search").Status
						got[2*i+1] = c.Do(`POST registered-models/create {"name":%q}`, fmt.Sprint(mode.name, source, account)).Status
					}
					return got
				}
				assert.Equal(t, mode.member, try(rig.AEditor))
				unchanged(t, func() {
					assert.Equal(t, mode.anonymous, try(""))
					assert.Equal(t, mode.stranger, try(rig.Outsider))
				})
			})
		}
	}
}

func TestAPublishedModelIsEveryonesToUseAndItsMakersToChange(t *testing.T) {
	g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube, RBAC: catalogRBAC, Middleware: func(c *middleware.Config) {
		c.Catalog = middleware.Catalog{Namespace: "catalog", Public: true}
	}})
	closeCatalogAfter(t)
	maker, other := g.SDKEnv(rig.AEditor, rig.TeamA), g.SDKEnv(rig.BEditor, rig.TeamB)
	rig.RunPython(t, mlflow.Python, maker, "testdata/catalog.py", "train")
	out := rig.RunPython(t, mlflow.Python, maker, inRepository(t, "examples/publish/publish.py"), "models:/doubler/1", "catalog", "doubler")
	assert.Contains(t, string(out), "Published version 1")

	rig.RunPython(t, mlflow.Python, other, "testdata/catalog.py", "evaluate")
	unchanged(t, func() { rig.RunPython(t, mlflow.Python, other, "testdata/catalog.py", "tamper") })

	as(t, g, "", "catalog").must("GET registered-models/alias?name=doubler&alias=latest-published")
	as(t, g, rig.AEditor, "catalog").must(`POST registered-models/alias {"name":"doubler","alias":"stable","version":"1"}`)
}
