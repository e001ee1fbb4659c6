//go:build slow

package sharing_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

func init() {
	servers = append(servers, rig.MLflowConfig{Workspaces: true}, rig.MLflowConfig{Version: rig.MLflow2},
		rig.MLflowConfig{Database: rig.MariaDB, S3: true}, rig.MLflowConfig{Database: rig.PostgreSQL, S3: true, Workspaces: true})
}

func TestAProtectedModelAmongMoreThanAPage(t *testing.T) {
	const protecting = "{apiVersion: v1, kind: Namespace, metadata: {name: guarded, annotations: {community.mlflow.org/protected-aliases: champion}}}"
	for _, version := range []rig.MLflowVersion{rig.MLflow3, rig.MLflow2} {
		t.Run(string(version), func(t *testing.T) {
			mlflow := rig.StartMLflow(t, rig.MLflowConfig{Version: version})
			gate := rig.StartGate(t, mlflow, rig.GateConfig{RBAC: protecting + writerInGuarded})
			writer, direct := gate.Caller(t, rig.AEditor, "guarded"), mlflow.Caller(t)
			for i := range 1001 {
				writer.Must(`POST registered-models/create {"name": "m%04d"}`, i)
			}
			run := writer.NewRun(writer.NewExperiment("training"))
			source := writer.Field("GET runs/get?run_id="+run, "run", "info", "artifact_uri")
			writer.Must(`POST model-versions/create {"name": "m1000", "source": %q, "run_id": %q}`, source+"/model", run)
			direct.Must(`POST registered-models/alias {"name": "guarded.m1000", "alias": "champion", "version": "1"}`)

			files := "/api/2.0/mlflow-artifacts/artifacts" + strings.TrimPrefix(source, "mlflow-artifacts:")
			assert.Contains(t, writer.Do("PUT "+files+"/model/MLmodel new").Body, "which is protected")
			assert.NotEqual(t, "new", direct.Do("GET "+files+"/model/MLmodel").Body)
			writer.Must("PUT " + files + "/notes.txt new")
		})
	}
}

const writerInGuarded = `
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: writer, namespace: guarded}
rules: [{apiGroups: [community.mlflow.org], resources: [experiments, models], verbs: [get, list, create, update]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: writer, namespace: guarded}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: writer}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:a-editor"}]
`
