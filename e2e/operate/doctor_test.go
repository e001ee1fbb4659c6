package operate_test

import (
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// assertFinding checks a line of doctor's report, and the remedy under it.
func assertFinding(t *testing.T, report, verdict, finding, remedy string) {
	t.Helper()
	assert.Regexp(t, `(?m)^`+verdict+` +.*`+regexp.QuoteMeta(finding)+`.*\n +.*`+regexp.QuoteMeta(remedy), report)
}

func TestDoctorOnEachFault(t *testing.T) {
	mlflow, kube := plainMLflow.Get(t), sharedKube(t)
	s, direct := newSite(t, mlflow.URL), newCaller(t, mlflow.URL)
	assert.NotContains(t, s.run(0, "doctor"), "FAIL")
	direct.NewExperiment("A stray")
	direct.Must(`POST registered-models/create {"name":"gone.m","tags":[{"key":"mlflow.namespace","value":"gone"}]}`)

	// A server that hangs up stands for one that is down: a closed port could be someone else's by now.
	down := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer down.Close()
	old := httptest.NewTLSServer(http.NotFoundHandler())
	defer old.Close()
	oldCA := s.write("old.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: old.Certificate().Raw})))
	answering := func(path string, status int, text string) string {
		return before(t, mlflow, func(w http.ResponseWriter, r *http.Request) bool {
			if path != "" && r.URL.Path != path {
				return true
			}
			w.WriteHeader(status)
			_, _ = io.WriteString(w, text)
			return false
		})
	}
	issuer, err := mockoidc.Run()
	require.NoError(t, err)
	defer func() { assert.NoError(t, issuer.Shutdown()) }()
	assert.Contains(t, s.with(t, "MLGATE_OIDC_ISSUER="+issuer.Issuer(), "MLGATE_OIDC_AUDIENCE=mlflow").run(0, "doctor"), "ok    the issuer")
	// The proxy hangs up, so no call leaves this machine.
	elsewhere := func(issuer string) string {
		return s.with(t, "HTTPS_PROXY="+down.URL, "MLGATE_OIDC_NAMES=ci", "MLGATE_OIDC_CI_ISSUER="+issuer, "MLGATE_OIDC_CI_AUDIENCE=mlflow").run(1, "doctor")
	}
	assertFinding(t, elsewhere("https://token.actions.githubusercontent.com"), "warn", "anyone can get a token", "MLGATE_OIDC_CI_REQUIRED_CLAIMS=repository_owner")
	assertFinding(t, elsewhere("https://login.microsoftonline.com/T/v2.0"), "warn", "is in one team", "MLGATE_OIDC_CI_TEAM_CLAIM=groups")
	s.write("empty/none.yaml", namespaceYAML("nobodys"))
	s.write("kustomized/kustomization.yaml", "resources: [teams.yaml]")
	s.write("kustomized/teams.yaml", namespaceYAML("a")+`
---
{apiVersion: rbac.authorization.k8s.io/v1, kind: RoleBinding, metadata: {name: b, namespace: a}, roleRef: {kind: ClusterRole, name: edit}}`)
	assert.NotContains(t, s.run(0, "doctor"), "no file defines")
	const inCluster = "MLGATE_RBAC="
	rightless := kubeconfigEnv(t, kube, accountToken(t, kube, rig.TeamA, "rightless"))

	for _, c := range []struct {
		name, flags              string
		env                      []string
		verdict, finding, remedy string
	}{
		{"MLflow is down", "--upstream " + down.URL, nil, "FAIL", "MLflow cannot be reached", "Check --upstream"},
		{"wrong prefix", "--upstream " + mlflow.URL + "/prefix", nil, "FAIL", "404", "--static-prefix"},
		{"a sign-in in front of MLflow", "--upstream " + answering("", 401, "Who are you?"), nil, "FAIL", "401", "its own sign-in"},
		{"Host refused", "--upstream-host mlflow.example.com", nil, "FAIL", "Invalid Host header", "--allowed-hosts"},
		{"wrong mode", "--isolation workspaces", nil, "FAIL", "without workspaces", "--isolation tags"},
		{"old MLflow", "--upstream " + answering("/version", 200, "2.9.2"), nil, "FAIL", "2.9.2 is older", "Upgrade MLflow"},
		{"new MLflow", "--upstream " + answering("/version", 200, "3.19.0rc0"), nil, "warn", "is newer than 3.18", "Upgrade mlgate"},
		{"broken store", "--upstream " + answering("/api/2.0/mlflow-artifacts/artifacts", 500, "no bucket"), nil, "FAIL", "no bucket", "--artifacts-destination"},
		{"an undefined role", "--rbac kustomized", nil, "warn", `"a/b" to ClusterRole "edit"`, "define it"},
		{"nobody's objects", "", nil, "warn", `no namespace: experiment "A stray"`, "mlgate adopt"},
		{"a lost namespace", "", nil, "warn", `"gone", which does not exist`, "mlgate team create"},
		{"no catalog", "--mode org --catalog shared", nil, "FAIL", `"shared" of --catalog`, "mlgate catalog create"},
		{"no team", "--rbac empty", nil, "warn", "no team has a namespace", "mlgate team create"},
		{"cluster is down", "", []string{inCluster, rightless, "MLFLOW_K8S_API=https://" + down.Listener.Addr().String()}, "FAIL", "cluster cannot be reached", "kubeconfig"},
		{"old cluster", "", []string{inCluster, rightless, "MLFLOW_K8S_API=" + old.URL, "MLFLOW_K8S_CA_FILE=" + oldCA}, "FAIL", "no SelfSubjectReview", "1.28"},
		{"bad credential", "", []string{inCluster, kubeconfigEnv(t, kube, "expired")}, "FAIL", "refuses mlgate's credential", "Renew"},
		{"may not review", "", []string{inCluster, rightless}, "FAIL", "cannot create subjectaccessreviews", "deploy/gate.yaml"},
		{"may not get", "", []string{inCluster, rightless}, "FAIL", "cannot get namespaces", "deploy/gate.yaml"},
		{"may not list", "", []string{inCluster, rightless}, "FAIL", "cannot list namespaces", "deploy/gate.yaml"},
		{"too many permissions", "", []string{inCluster, "KUBECONFIG=" + kube.AdminKubeconfig}, "warn", "every secret", "deploy/gate.yaml"},
		{"Descope is down", "", []string{"DESCOPE_BASE_URL=" + down.URL}, "FAIL", "Descope's keys", "DESCOPE_BASE_URL"},
		{"wrong project", "", []string{"DESCOPE_PROJECT_ID=Pmistyped"}, "FAIL", "Descope's keys", "DESCOPE_PROJECT_ID"},
		{"wrong issuer", "", []string{"MLGATE_OIDC_ISSUER=" + issuer.Addr(), "MLGATE_OIDC_AUDIENCE=mlflow"}, "FAIL", "cannot be fetched", "in iss"},
		{"no cookie key", "", []string{"MLGATE_COOKIE_KEYS="}, "warn", "MLGATE_COOKIE_KEYS is not set", "openssl rand"},
		{"plain cookies", "", []string{"DESCOPE_COOKIE_SECURE=false"}, "warn", "plain HTTP", "unset DESCOPE_COOKIE_SECURE"},
	} {
		t.Run(c.name, func(t *testing.T) {
			report := s.with(t, c.env...).run(map[string]int{"warn": 0, "FAIL": 1}[c.verdict], "doctor "+c.flags)
			assertFinding(t, report, c.verdict, c.finding, c.remedy)
		})
	}
}
