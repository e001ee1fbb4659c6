package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// allowed returns what can-i allows on resource in the namespace "a".
func allowed(t *testing.T, resource, flags string, args ...string) string {
	t.Helper()
	questions := [][2]string{{"get", ""}, {"list", ""}, {"create", ""}, {"update", ""}, {"delete", ""}}
	if resource == "models" || resource == "prompts" {
		questions = append(questions, [2]string{"update", "/promotion"})
	}
	var yes []string
	for _, q := range questions {
		r := mlgate(t, "can-i "+q[0]+" "+resource+q[1]+" -n a "+flags, args...)
		require.NotEqual(t, exitError, r.status, r.err)
		if r.status == exitOK {
			yes = append(yes, q[0]+q[1])
		}
	}
	return strings.Join(yes, " ")
}

func writeRBAC(t *testing.T, dir, name, text string) {
	t.Helper()
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
}

func TestANamedGrantCoversOneObject(t *testing.T) {
	for _, naming := range []string{"mlgate", "kubeflow"} {
		for _, kind := range []string{"model", "prompt", "experiment", "dataset"} {
			t.Run(naming+" "+kind, func(t *testing.T) {
				dir := withFiles(t)
				t.Setenv("MLGATE_NAMING", naming)
				succeed(t, "team create a")
				before := contents(t, dir)
				grant, caller := " -n a --team B --"+kind+" x", "--as U --team B "
				roles := [][2]string{{"admin", "get list update delete"}}
				if kind == "model" || kind == "prompt" {
					roles = [][2]string{{"admin", "get list update delete update/promotion"}, {"promote", "get list update update/promotion"}}
				} else {
					fail(t, "grant create promote"+grant, "promote is for models and prompts")
				}
				for _, role := range append(roles, [2]string{"write", "get list update"}, [2]string{"read", "get list"}) {
					succeed(t, "grant create "+role[0]+grant)
					assert.Equal(t, role[1], allowed(t, kind+"s", caller+"--"+kind+" x"))
					assert.Empty(t, allowed(t, kind+"s", caller+"--"+kind+" y"))
					assert.Empty(t, allowed(t, kind+"s", caller))
					assert.Regexp(t, `^NAMESPACE .* BINDING +OBJECT\na +`+role[0]+` +Group +descope:team:B +\S+ +`+kind+`/x\n$`,
						succeed(t, "grant list --"+kind+" x").out)
				}
				succeed(t, "grant revoke"+grant)
				assert.Equal(t, before, contents(t, dir))
				assert.NotContains(t, succeed(t, "grant list").out, "OBJECT")
			})
		}
	}
}

func TestObjectNamesStayText(t *testing.T) {
	withFiles(t)
	succeed(t, "team create a")
	names := []string{
		"*", "a b", " a", "/Users/ada/../x", `"it's"`, "a,b", "模型", "007", "1e3", "no", "null", "~", "<<", "=", "2026-01-01", "-x",
		"x\n---\nkind: Role", "\x1b[2J", "a\u0085b", "a\x7fb", "a\u009bb", "a\u2028b", "\ufeffa", "a\uffff", strings.Repeat("long ", 100),
	}
	for _, name := range names {
		const ask = "can-i get experiments -n a --as U --team B"
		flag := "--experiment=" + name
		require.Equal(t, exitNo, mlgate(t, ask, flag).status, "%q", name)
		r := succeed(t, "grant create read -n a --team B", flag)
		out := r.out + r.err + succeed(t, ask, flag).out + succeed(t, "grant list", flag).out
		assert.NotRegexp(t, `[^\n\PC]|\x{2028}`, out)
		assert.Contains(t, out, " "+shown("experiment/"+name)+"\n")
	}
	assert.Equal(t, 1+3+len(names), strings.Count(succeed(t, "grant list").out, "\n"))
	for _, name := range names {
		succeed(t, "grant revoke -n a --team B", "--experiment="+name)
	}
	assert.Contains(t, succeed(t, "grant create read -n a --team B --model churn*").err, "not a pattern")
}

func TestMistakesInGrants(t *testing.T) {
	withoutCluster(t)
	for _, command := range []string{"grant create read --team B", "grant revoke --team B", "grant list", "can-i get models --as U"} {
		fail(t, command+" -n a --model=", "--model is empty")
		fail(t, command+" -n a --model=\xff", "not UTF-8")
		fail(t, command+" -n a --model x --prompt x", "only one of")
	}
	fail(t, "can-i get experiments -n a --as U --model x", "--model goes with the resource models")
	for _, account := range []string{"", "b", "b/", "/p", "b/p/q", "b:p", "B/p"} {
		fail(t, "grant create read -n a --dry-run --service-account="+account, "want NAMESPACE/NAME")
	}
	for _, flag := range []string{"--team T", "--any-team", "--human U", "--agent A", "--agent-session S"} {
		fail(t, "grant revoke -n a --dry-run --service-account b/p "+flag, "is the whole subject")
	}
}

func TestRevokingLeavesOtherGrantsAndNamesThem(t *testing.T) {
	for subject, caller := range map[string]string{
		"--team B": "--as U --team B", "--service-account b/p": "--as system:serviceaccount:b:p",
	} {
		withFiles(t)
		succeed(t, "team create a")
		succeed(t, "grant create read -n a "+subject)
		succeed(t, "grant create write -n a --model x "+subject)
		succeed(t, "grant create admin -n a --model y "+subject)
		succeed(t, "grant create admin -n a --model x --team C")
		assert.Regexp(t, `^warning: the subject still has read as .*\n$`, succeed(t, "grant revoke -n a --model x "+subject).err)
		assert.Equal(t, "get list", allowed(t, "models", caller+" --model x"))
		assert.Regexp(t, `^warning: the subject still has admin on model/y as .*\n$`, succeed(t, "grant revoke -n a "+subject).err)
		assert.Empty(t, allowed(t, "models", caller+" --model x"))
		fail(t, "grant revoke -n a "+subject, "has no grant in", "admin on model/y")
		fail(t, "grant revoke -n a --model x "+subject, "has no grant on model/x")
	}
}

func TestAServiceAccountGrant(t *testing.T) {
	withFiles(t)
	succeed(t, "catalog create a --publishers everyone")
	assert.Contains(t, succeed(t, "grant create write -n a --service-account b/p").err, `namespace "b" does not exist`)
	assert.Equal(t, "get list create update", allowed(t, "models", "--as system:serviceaccount:b:p"))
	assert.Equal(t, "get list", allowed(t, "models", "--as system:serviceaccount:a:p"))
	assert.Contains(t, succeed(t, "grant revoke -n a --service-account b/p").err, "still has read as system:serviceaccounts,")
}

func TestANamedGrantThatFailsHalfwayGivesNothing(t *testing.T) {
	dir := withFiles(t)
	succeed(t, "team create a")
	before := contents(t, dir)
	const grant = " -n a --team B --model x"
	planned := succeed(t, "grant create admin --dry-run"+grant).out
	assert.Equal(t, before, contents(t, dir))
	file := "a.rolebinding." + regexp.MustCompile(`mlgate-grant-\S+`).FindString(planned) + ".yaml"

	writeRBAC(t, dir, file, "# In the way.\n")
	fail(t, "grant create admin"+grant, "holds something else")
	assert.Empty(t, allowed(t, "models", "--as U --team B --model x"))
	require.NoError(t, os.Remove(filepath.Join(dir, file)))
	assert.Regexp(t, `^role/\S+ deleted\n$`, succeed(t, "grant revoke"+grant).out)
	assert.Equal(t, before, contents(t, dir))

	succeed(t, "grant create read"+grant)
	writeRBAC(t, dir, file, read(t, dir, file)+"- {kind: Group, name: 'descope:team:C'}\n")
	before = contents(t, dir)
	fail(t, "grant create admin"+grant, "were edited")
	assert.Regexp(t, `(?s)kind: RoleBinding\n.*team:C.*resourceNames`, succeed(t, "grant revoke --dry-run"+grant).out)
	assert.Equal(t, before, contents(t, dir))

	t.Setenv("MLGATE_RBAC", "")
	assert.Equal(t, 2, strings.Count(succeed(t, "grant revoke --dry-run"+grant).out, "---\n"))
}

func TestHandWrittenRolesAreListed(t *testing.T) {
	dir := withFiles(t)
	succeed(t, "team create a")
	writeRBAC(t, dir, "mine.yaml", `
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: mine, namespace: a}
rules:
  - {apiGroups: [community.mlflow.org], resources: [models], verbs: [get], resourceNames: [m1, m2]}
  - {apiGroups: [community.mlflow.org], resources: [models/promotion], verbs: ["*"], resourceNames: [m2]}
  - {apiGroups: [""], resources: ["*"], verbs: [get], resourceNames: [other]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: mine, namespace: a}
roleRef: {kind: Role, name: mine}
subjects: [{kind: ServiceAccount, name: p}]
`)
	succeed(t, "grant create read -n a --team B --model k --naming kubeflow")
	r := succeed(t, "grant list")
	assert.Regexp(t, `a +read +ServiceAccount +a/p +mine +model/m1\n`, r.out)
	assert.Regexp(t, `a +get,list,promotion +ServiceAccount +a/p +mine +model/m2\n`, r.out)
	assert.Regexp(t, `mlgate-members +-\n`, r.out)
	assert.NotContains(t, r.out, "other")
	assert.Contains(t, r.err, "needs another --naming")

	const caller = " -n a --as system:serviceaccount:a:p --model "
	assert.Contains(t, succeed(t, "can-i list models"+caller+"m1").out, `reason: get models named "m1": allowed`)
	assert.Contains(t, succeed(t, "can-i update models/promotion"+caller+"m2").err, "also needs update on models")
}

func TestPromotionWithTheRolesOfTheFirstRelease(t *testing.T) {
	dir := withFiles(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/first-release")))
	before := contents(t, dir)
	for _, line := range []string{"team create a", "grant create admin -n a --team B", "grant create promote -n a --team C --model x"} {
		r := succeed(t, line)
		assert.NotContains(t, r.out, "clusterrole", line)
		assert.Empty(t, r.err, line)
	}
	assert.Contains(t, succeed(t, "can-i update prompts/promotion -n a --as U --team B --prompt x").out, "reason: delete prompts in the whole namespace: ")
	// For an admin who also has a grant by name, the server finds that grant first.
	assert.Contains(t, succeed(t, "can-i update models/promotion -n a --as U --team B --team C --model x").out, `reason: update models/promotion named "x": `)
	assert.Equal(t, "get list create update", allowed(t, "models", "--as U --team a"))

	assert.Contains(t, succeed(t, "grant create promote -n a --team D").out, "clusterrole/mlgate-promote created")
	assert.Equal(t, "get list create update update/promotion", allowed(t, "models", "--as U --team D"))
	assert.Subset(t, contents(t, dir), before)
}
