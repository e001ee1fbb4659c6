package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/mlgatetest"
)

// The e2e module runs these commands against a real API server, and checks whom each grant admits.

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		files[entry.Name()] = read(t, dir, entry.Name())
	}
	return files
}

// Later releases must find what this one made. Names in the fixture never change.
func TestObjectsKeepTheirStoredForm(t *testing.T) {
	withoutCluster(t)
	var got string
	for _, line := range []string{
		"team create team-a --team-id T1 --owner U1",
		"catalog create shared --publishers everyone --admins descope:role:curator",
		"grant create read -n team-a --team T2",
		"grant create admin -n team-a --team T1 --human a:b --agent A1 --agent-session S1 --source oidc",
		"grant create promote -n team-a --service-account team-b/pipeline",
		"grant create admin -n team-a --team T2 --model churn",
		"grant create write -n team-a --service-account team-b/pipeline --prompt greet --naming kubeflow",
	} {
		got += "# mlgate " + line + "\n" + succeed(t, line, "--dry-run").out
	}
	assert.Equal(t, read(t, "testdata", "objects.yaml"), got)
}

func TestFilesOfTheFirstReleaseCanBeChanged(t *testing.T) {
	dir := withFiles(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/first-release")))
	assert.Contains(t, succeed(t, "team create team-a --team-id T1 --owner U1").out, "rolebinding/mlgate-owners updated")
	succeed(t, "can-i get models -n team-a --as U2 --team T2")
	succeed(t, "grant revoke -n team-a --team T2")
	assert.Equal(t, exitNo, mlgate(t, "can-i get models -n team-a --as U2 --team T2").status)
}

func TestRolesAreThoseInDeploy(t *testing.T) {
	documents := strings.Split(read(t, "../../deploy/roles.yaml"), "\n---\n")
	require.Len(t, documents, len(layout.Roles))
	for i, role := range layout.Roles {
		want := role.ClusterRole()
		want.SetLabels(nil)
		var got map[string]any
		require.NoError(t, yaml.Unmarshal([]byte(documents[i]), &got))
		assert.Equal(t, want.Object, got)
	}
}

func TestTeamCreateCanBeRunTwice(t *testing.T) {
	dir := withFiles(t)
	succeed(t, "team create team-a --team-id T1 --owner U1 --owner U2")
	before := contents(t, dir)
	assert.NotContains(t, succeed(t, "team create team-a --team-id T1 --owner U2 --owner U1").out, "ated")
	assert.Equal(t, before, contents(t, dir))

	succeed(t, "can-i delete models -n team-a --as U2 --team T1")
	succeed(t, "team create team-a --team-id T1 --owner U1")
	assert.Equal(t, exitNo, mlgate(t, "can-i delete models -n team-a --as U2 --team T1").status)
	succeed(t, "can-i delete models -n team-a --as descope:user:U2 --team T1 --team-role", "Tenant Admin")
}

func TestRefusalsAndDryRunsChangeNothing(t *testing.T) {
	dir := withFiles(t)
	succeed(t, "team create team-a --team-id T1")
	succeed(t, "catalog create shared --publishers everyone")
	succeed(t, "grant create read -n team-a --team T2")
	succeed(t, "grant create read -n team-a --team T3")
	moved := filepath.Join(dir, "mine.yaml")
	grant := layout.Grant{Subject: layout.Group(access.Subject{Source: "descope", Team: "T3"})}.Name()
	require.NoError(t, os.Rename(filepath.Join(dir, "team-a.rolebinding."+grant+".yaml"), moved))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "team-b.namespace.yaml"), []byte("{apiVersion: v1, kind: Namespace, metadata: {name: old}}"), 0o600))
	before := contents(t, dir)

	fail(t, "team create team-a --team-id T2 --existing", `belongs to the team with ID "T1"`)
	fail(t, "team create team-a --team-id T1 --source oidc", `of the source "descope"`)
	fail(t, "team create shared --existing", "is a catalog")
	fail(t, "team create old", "--existing")
	fail(t, "team create old --existing", "did not write")
	fail(t, "team create team-b", "holds something else")
	fail(t, "catalog create team-a --publishers everyone --existing", "belongs to the team")
	fail(t, "grant create read -n missing --team T2", "does not exist")
	fail(t, "grant create read -n shared --human U1", "no team owns")
	fail(t, "grant create write -n team-a --team T3", moved+":1")
	fail(t, "grant revoke -n team-a --team T3", moved+":1")
	fail(t, "grant revoke -n team-a --human U1", "has no grant", "still has write")
	fail(t, "grant list -n missing", "does not exist")
	assert.Contains(t, succeed(t, "team create team-c --dry-run").out, "mlgate-members")
	assert.Contains(t, succeed(t, "grant create read -n team-a --human U1 --dry-run").out, "descope:team:T1:human:U1")
	assert.Contains(t, succeed(t, "grant revoke -n team-a --team T2 --dry-run").out, "descope:team:T2")
	assert.Equal(t, before, contents(t, dir))
}

func TestADryRunWithoutAClusterNeedsTheTeam(t *testing.T) {
	withoutCluster(t)
	fail(t, "grant create read -n team-a --human U1 --dry-run", "give --team or --any-team")
	assert.Contains(t, succeed(t, "grant revoke -n team-a --human U1 --any-team --dry-run").out, "kind: RoleBinding")
}

func TestABrokenDirectoryIsNotChanged(t *testing.T) {
	dir := withFiles(t)
	succeed(t, "team create team-a")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "broken.yaml"), []byte("{"), 0o600))
	fail(t, "grant create read -n team-a --team T2", "broken.yaml")
}

func TestDoubtfulIDsAreGrantedWithAWarning(t *testing.T) {
	withFiles(t)
	succeed(t, "team create team-a")
	succeed(t, "team create team-b --team-id T2")
	for setting, want := range map[string]string{
		"--human=ada@example.com":  "",
		"--team=team-a":            "",
		"--human=a b":              "has a space",
		"--agent=a\u200bb":         "invisible",
		"--human=ada@example":      "malformed email",
		"--human=ada@@example.com": "malformed email",
		"--human=Ada@example.com":  "upper-case",
		"--team=team-b":            `name of a namespace; its team's ID is "T2"`,
		"--human=team-a":           "name of a namespace",
	} {
		r := succeed(t, "grant create read -n team-a", setting)
		assert.Contains(t, r.err, want, setting)
		assert.Equal(t, want == "", r.err == "", "%s: %s", setting, r.err)
	}
	assert.Contains(t, succeed(t, "grant create read -n team-a --human U1 --source descop").err, "not descope, oidc or header")
	assert.Contains(t, succeed(t, "grant create read -n team-a --human U1 --source oidc").err, `signs in through "descope"`)
	assert.Contains(t, succeed(t, "grant create read -n team-a --team T9 --source oidc").err, `signs in through "descope"`)
	assert.Contains(t, succeed(t, "catalog create shared --publishers curators").err, "matches only Kubernetes tokens")
}

func TestIDsStayText(t *testing.T) {
	withFiles(t)
	for name, id := range map[string]string{"a": "007", "b": "x\n---\nkind: Role", "c": "a,b: #c", "d": "\x1b[2J../..", "no": "no", "123": "1e3"} {
		succeed(t, "team create "+name, "--team-id", id)
		succeed(t, "grant create admin -n "+name, "--agent", id)
		succeed(t, "can-i delete models --as U1 -n "+name, "--team", id, "--agent", id)
	}
	for line, rows := range map[string]int{"team list": 6, "grant list": 6 * 4} {
		out := succeed(t, line).out
		assert.Equal(t, 1+rows, strings.Count(out, "\n"), out)
		assert.NotContains(t, out, "\x1b")
	}
}

func TestCanIInACluster(t *testing.T) {
	withoutCluster(t)
	api, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{
		RBAC: []byte(read(t, "../../deploy/roles.yaml") + succeed(t, "team create team-a --dry-run").out),
	})
	require.NoError(t, err)
	defer api.Close()
	t.Setenv("KUBECONFIG", api.Kubeconfig)
	t.Setenv("MLFLOW_K8S_TIMEOUT", "1m")
	token, tokenFile := api.ServiceAccountToken("team-a", "pipeline"), filepath.Join(t.TempDir(), "token")
	require.NoError(t, os.WriteFile(tokenFile, []byte(token+"\n"), 0o600))

	r := succeed(t, "can-i create gatewayendpoints/use -n team-a --token-file", tokenFile)
	assert.Contains(t, r.out, "system:serviceaccount:team-a:pipeline")
	assert.NotContains(t, r.out+r.err, token)
	r = mlgate(t, "can-i get models -n missing --as U1")
	assert.Equal(t, exitNo, r.status)
	assert.Contains(t, r.out, "does not exist")

	api.Close()
	r = mlgate(t, "can-i get models -n team-a --as U1 --team team-a")
	assert.Equal(t, result{exitError, "", r.err}, r)
}
