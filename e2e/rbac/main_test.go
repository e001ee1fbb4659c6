// Package rbac_test checks ssar, rbacfile, the command and the chart against a real kube-apiserver.
//
// The tests share one cluster, each in namespaces of its own, and one of them restarts it.
// So they do not run in parallel.
package rbac_test

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/ssar"
)

const (
	patience     = 2 * time.Minute
	pollInterval = 100 * time.Millisecond
	audience     = "mlgate"
)

var (
	kube          *rig.Kube
	descope       *mlgatetest.Descope
	descopeServer *httptest.Server
	// admin is a client certificate, for the group system:masters, that kube accepts.
	admin        clientCertificate
	mlgateBinary = rig.ShareProgram("./cmd/mlgate")
)

func TestMain(m *testing.M) {
	if err := runWithCluster(context.Background(), m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runWithCluster(ctx context.Context, m *testing.M) (err error) {
	descope = mlgatetest.NewDescope(mlgatetest.DescopeConfig{})
	descopeServer = httptest.NewTLSServer(descope)
	defer descopeServer.Close()
	if admin, err = newClientCertificate("root", "system:masters"); err != nil {
		return err
	}
	kube, err = rig.LaunchKube(ctx, rig.KubeConfig{
		Authentication: rig.TrustDescope(descope.ActAsIssuer(descopeServer.URL, audience), audience, descopeServer.Certificate()),
		ClientCA:       admin.certificate,
	})
	if err != nil {
		return err
	}
	if m.Run() != 0 {
		err = errors.New("tests failed")
	}
	return errors.Join(err, kube.Close(), mlgateBinary.Close())
}

func newClient(t testing.TB, config ssar.Config) *ssar.Client {
	t.Helper()
	config.Timeout = patience
	client, err := ssar.New(config)
	require.NoError(t, err)
	t.Cleanup(client.Close)
	return client
}

func apply(t testing.TB, yaml string) {
	t.Helper()
	require.NoError(t, kube.Apply(t.Context(), yaml))
}

func serviceAccount(t testing.TB, client *ssar.Client, namespace, name string) access.Identity {
	t.Helper()
	token, err := kube.ServiceAccountToken(t.Context(), namespace, name)
	require.NoError(t, err)
	id, err := client.AuthenticateToken(t.Context(), access.NewToken(token))
	require.NoError(t, err)
	return id
}

func models(verb access.Verb, namespace string) access.Question {
	return access.Question{Namespace: namespace, Verb: verb, Group: access.Group, Resource: access.Models}
}

func allows(t testing.TB, authorizer access.Authorizer, id access.Identity, q access.Question) bool {
	t.Helper()
	decision, err := authorizer.Authorize(t.Context(), id, q)
	require.NoError(t, err)
	return decision.Allowed
}

func namespaceYAML(name string) string {
	return fmt.Sprintf("---\n# A namespace.\n{apiVersion: v1, kind: Namespace, metadata: {name: %s}}\n", name)
}

// readersYAML returns a namespace whose binding "readers" gives mlgate-read to the team T1
// and to its service account "pipeline".
func readersYAML(namespace string) string {
	return namespaceYAML(namespace) + fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: readers, namespace: %s}
roleRef: {kind: ClusterRole, name: mlgate-read}
subjects: [{kind: ServiceAccount, name: pipeline}, {kind: Group, name: "descope:team:T1"}]
`, namespace)
}

var member = access.Identity{Source: access.SourceDescope, ID: "U1", Teams: []string{"T1"}}.Named()

func readFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}
