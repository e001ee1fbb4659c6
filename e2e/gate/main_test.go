// Package gate_test runs the whole chain in front of one real MLflow, in tags mode, with a real
// kube-apiserver. One test stops that server, so none runs in parallel.
package gate_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

var (
	mlflow *rig.MLflow
	kube   *rig.Kube
)

func TestMain(m *testing.M) {
	if err := runWithServers(context.Background(), m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runWithServers(ctx context.Context, m *testing.M) (err error) {
	if mlflow, err = rig.BorrowMLflow(ctx, rig.MLflowConfig{}); err != nil {
		return err
	}
	defer mlflow.Close()
	if kube, err = rig.LaunchKube(ctx, rig.KubeConfig{}); err != nil {
		return err
	}
	defer kube.Close()
	if m.Run() != 0 {
		return errors.New("tests failed")
	}
	return nil
}

// unchanged checks that do leaves MLflow's database and files as they were.
func unchanged(t *testing.T, do func()) {
	t.Helper()
	store := mlflow.OpenStore(t)
	before := store.Read(t)
	do()
	require.Equal(t, before, store.Read(t))
}

// grant returns the YAML that gives a user rules in a namespace, each as "resource:verb,verb".
func grant(namespace, user, group string, rules ...string) string {
	var listed []string
	for _, rule := range rules {
		resource, verbs, _ := strings.Cut(rule, ":")
		listed = append(listed, fmt.Sprintf("{apiGroups: [%s], resources: [%s], verbs: [%s]}", group, resource, verbs))
	}
	return fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: %[2]s, namespace: %[1]s}
rules: [%[3]s]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: %[2]s, namespace: %[1]s}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: %[2]s}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:%[2]s"}]
`, namespace, user, strings.Join(listed, ", "))
}

func inRepository(t *testing.T, path string) string {
	t.Helper()
	root, err := rig.RepositoryRoot()
	require.NoError(t, err)
	return filepath.Join(root, path)
}
