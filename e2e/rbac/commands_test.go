package rbac_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/rbacfile"
)

// An operator runs the real command, on a cluster or on files.
type operator struct {
	*testing.T
	setting string
	// rules returns an authorizer that has seen all commands so far.
	rules func() access.Authorizer
}

func clusterOperator(t *testing.T, kubeconfig string) operator {
	client := newClient(t, kube.GateConfig())
	return operator{t, "KUBECONFIG=" + kubeconfig, func() access.Authorizer {
		require.NoError(t, kube.Settle(t.Context()))
		return client
	}}
}

func inClusterAndInFiles(t *testing.T, test func(operator)) {
	t.Run("cluster", func(t *testing.T) { test(clusterOperator(t, kube.AdminKubeconfig)) })
	t.Run("files", func(t *testing.T) {
		dir := t.TempDir()
		test(operator{t, "MLGATE_RBAC=" + dir, func() access.Authorizer {
			rules, err := rbacfile.Load(dir)
			require.NoError(t, err)
			return rules
		}})
	})
}

func (o operator) try(line string) (stdout, stderr string, status int) {
	o.Helper()
	var out, errOut bytes.Buffer
	cmd := exec.CommandContext(o.Context(), mlgateBinary.Get(o).Path, strings.Fields(line)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = []string{o.setting, "MLFLOW_K8S_TIMEOUT=" + patience.String()}, &out, &errOut
	if err := cmd.Run(); cmd.ProcessState == nil {
		require.NoError(o, err)
	}
	return out.String(), errOut.String(), cmd.ProcessState.ExitCode()
}

func (o operator) run(line string) string {
	o.Helper()
	out, errOut, status := o.try(line)
	require.Zero(o, status, "mlgate %s: %s%s", line, out, errOut)
	return out
}

func (o operator) refused(line, want string) {
	o.Helper()
	_, errOut, status := o.try(line)
	assert.Equal(o, 2, status, line)
	assert.Contains(o, errOut, want, line)
}

// expect checks the highest role that each caller has in namespace: none, read, write or admin.
func (o operator) expect(namespace, role string, callers ...access.Identity) {
	o.Helper()
	rules := o.rules()
	want := map[string][]bool{
		"none": {false, false, false, false}, "read": {true, false, false, false},
		"write": {true, true, true, false}, "admin": {true, true, true, true},
	}[role]
	use := access.Question{Namespace: namespace, Verb: access.Create, Group: access.Group, Resource: access.GatewayEndpointUse}
	for _, id := range callers {
		var got []bool
		for _, q := range []access.Question{models(access.Get, namespace), models(access.Update, namespace), use, models(access.Delete, namespace)} {
			got = append(got, allows(o, rules, id, q))
		}
		assert.Equal(o, want, got, "%s in %q should have %s in %s", id.User, id.Groups, role, namespace)
	}
}

// person and agent come from Descope tokens, through package session.
func (o operator) person(id, team string) access.Identity {
	return signIn(o.T, inTeam(id, team), false)
}

func (o operator) agent(human, team, agent, session string) access.Identity {
	user := inTeam(human, team)
	user.Claims = map[string]any{"agent_id": agent, "agent_session_id": session}
	return signIn(o.T, user, false)
}

func pipelineOf(namespace string) access.Identity {
	return access.Identity{User: "system:serviceaccount:" + namespace + ":pipeline", Groups: []string{"system:serviceaccounts"}}
}

func TestTeams(t *testing.T) {
	inClusterAndInFiles(t, func(o operator) {
		o.run("team create red --team-id RED --owner lead")
		o.run("team create blue --team-id BLUE")
		assert.NotRegexp(o, "created|updated", o.run("team create red --team-id RED --owner lead"))
		o.refused("team create red --team-id BLUE", `belongs to the team with ID "RED"`)
		assert.Regexp(o, `(?s)blue +BLUE +descope\n.*red +RED +descope\n`, o.run("team list"))

		tenantAdmin := mlgatetest.DescopeUser{ID: "boss", Tenants: map[string]access.Tenant{"RED": {Roles: []string{"Tenant Admin"}}, "BLUE": {}}}
		o.expect("red", "admin", o.person("lead", "RED"), signIn(o.T, tenantAdmin, false))
		o.expect("blue", "write", signIn(o.T, tenantAdmin, false))
		o.expect("red", "write", o.person("dev", "RED"), pipelineOf("red"))
		o.expect("red", "none", o.person("dev", "BLUE"), o.person("lead", "BLUE"), pipelineOf("blue"), access.Identity{})

		assert.Contains(o, o.run("can-i update models -n red --as dev --team RED"), "mlgate-members")
		out, _, status := o.try("can-i delete models -n red --as dev --team RED")
		assert.Equal(o, 1, status)
		assert.Contains(o, out, "group:  descope:team:RED\n")

		o.run("team create red --team-id RED")
		o.expect("red", "write", o.person("lead", "RED"))
	})
}

func TestGrants(t *testing.T) {
	for name, scenario := range map[string]func(o operator, n string){
		"team-wide": func(o operator, n string) {
			o.run("grant create admin -n " + n + " --team OWN")
			o.expect(n, "admin", o.person("ada", "OWN"), o.agent("bob", "OWN", "tuner", "s1"))
			o.expect(n, "none", o.person("ada", "OTHER"))
			o.run("grant revoke -n " + n + " --team OWN")
			o.expect(n, "write", o.person("ada", "OWN"))
		},
		"human-agent-team": func(o operator, n string) {
			o.run("grant create admin -n " + n + " --human ada --agent tuner")
			o.expect(n, "admin", o.agent("ada", "OWN", "tuner", "s1"), o.agent("ada", "OWN", "tuner", "s2"))
			o.expect(n, "write", o.person("ada", "OWN"), o.agent("ada", "OWN", "other", "s1"), o.agent("bob", "OWN", "tuner", "s1"))
			o.expect(n, "none", o.agent("ada", "OTHER", "tuner", "s1"))
		},
		"foreign-team": func(o operator, n string) {
			for _, role := range []string{"write", "read"} { // The second replaces the first.
				o.run("grant create " + role + " -n " + n + " --team OTHER")
				o.expect(n, role, o.person("bob", "OTHER"))
			}
			o.expect(n, "none", o.person("eve", "THIRD"), access.Identity{Source: "oidc", ID: "bob", Teams: []string{"OTHER"}}.Named())
			assert.Regexp(o, n+` +read +Group +descope:team:OTHER +mlgate-grant-`, o.run("grant list"))
			o.run("grant revoke -n " + n + " --team OTHER")
			o.expect(n, "none", o.person("bob", "OTHER"))
			assert.NotContains(o, o.run("grant list -n "+n), "OTHER")
			o.refused("grant revoke -n "+n+" --team OTHER", "has no grant")
		},
		"revoked-session": func(o operator, n string) {
			tuner := " -n " + n + " --team OTHER --agent tuner"
			first, second := o.agent("bob", "OTHER", "tuner", "s1"), o.agent("bob", "OTHER", "tuner", "s2")
			o.run("grant create write" + tuner + " --agent-session s1")
			o.run("grant create write" + tuner + " --agent-session s2")
			o.expect(n, "write", first, second)
			o.run("grant revoke" + tuner + " --agent-session s1")
			o.expect(n, "none", first)
			o.expect(n, "write", second)

			o.run("grant create read" + tuner)
			o.run("grant revoke" + tuner + " --agent-session s2")
			o.expect(n, "read", second)
		},
		"moved-user": func(o operator, n string) {
			o.run("grant create admin -n " + n + " --human ada")
			before := o.person("ada", "OWN")
			after := o.person("ada", "OTHER")
			o.expect(n, "admin", before)
			o.expect(n, "none", after)
			o.run("grant create read -n " + n + " --human ada --any-team")
			o.expect(n, "read", after)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inClusterAndInFiles(t, func(o operator) {
				o.run("team create " + name + " --team-id OWN")
				scenario(o, name)
			})
		})
	}
}

func TestCatalogs(t *testing.T) {
	inClusterAndInFiles(t, func(o operator) {
		withRole := func(role string) access.Identity {
			return signIn(o.T, mlgatetest.DescopeUser{ID: role, Roles: []string{role}}, false)
		}
		otherSource := access.Identity{Source: "oidc", ID: "ada"}.Named()

		o.run("catalog create shared --publishers everyone --admins descope:role:curator")
		o.expect("shared", "admin", withRole("curator"))
		o.expect("shared", "write", o.person("ada", "RED"), withRole("publisher"))
		o.expect("shared", "read", pipelineOf("red"))
		o.expect("shared", "none", otherSource, access.Identity{})

		o.run("catalog create shared --publishers descope:role:publisher --source descope --source oidc --no-service-accounts")
		o.expect("shared", "write", withRole("publisher"))
		o.expect("shared", "read", o.person("ada", "RED"), withRole("curator"), otherSource)
		o.expect("shared", "none", pipelineOf("red"), access.Identity{})
		o.refused("team create shared --existing", "is a catalog")
	})
}

func TestATeamsPodSettings(t *testing.T) {
	o := clusterOperator(t, kube.AdminKubeconfig)
	apply(t, o.run("team create piped --dry-run"))
	assert.NotRegexp(t, "created|updated", o.run("team create piped"), "a dry run prints all that a real one makes")

	apply(t, namespaceYAML("old"))
	o.refused("team create old", "--existing")
	o.refused("team create old", "reach only each other, DNS and mlgate")
	out, warning, _ := o.try("team create old --existing")
	assert.Contains(t, out, "namespace/old updated")
	assert.Contains(t, warning, "reach only each other, DNS and mlgate")
	for _, path := range []string{
		"/api/v1/namespaces/old/serviceaccounts/pipeline", "/api/v1/namespaces/old/limitranges/mlgate-limits",
		"/apis/networking.k8s.io/v1/namespaces/old/networkpolicies/mlgate-default-deny",
	} {
		assert.NoError(t, kube.Do(t.Context(), http.MethodGet, path, nil, nil))
	}
	pod := fields{"metadata": fields{"name": "p"}, "spec": fields{"serviceAccountName": "pipeline", "containers": []fields{{"name": "c", "image": "i"}}}}
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		assert.ErrorContains(c, kube.Do(t.Context(), http.MethodPost, "/api/v1/namespaces/old/pods?dryRun=All", pod, nil), "violates PodSecurity")
	}, patience, pollInterval)

	apply(t, "# Edited.\n{apiVersion: v1, kind: ResourceQuota, metadata: {name: mlgate-quota, namespace: old}, spec: {hard: {pods: '7'}}}")
	o.run("team create old")
	var quota struct {
		Spec struct{ Hard map[string]string }
	}
	require.NoError(t, kube.Do(t.Context(), http.MethodGet, "/api/v1/namespaces/old/resourcequotas/mlgate-quota", nil, &quota))
	assert.Equal(t, "7", quota.Spec.Hard["pods"])

	const policy = "/apis/networking.k8s.io/v1/namespaces/old/networkpolicies/mlgate-default-deny"
	require.NoError(t, kube.Do(t.Context(), http.MethodDelete, policy, nil, nil))
	_, warning, status := o.try("team create old --existing")
	assert.Zero(t, status)
	assert.Empty(t, warning)
	assert.ErrorContains(t, kube.Do(t.Context(), http.MethodGet, policy, nil, nil), "not found", "what an operator deleted stays deleted")
}

func TestATeamWithRBACOnly(t *testing.T) {
	o := clusterOperator(t, kube.AdminKubeconfig)
	apply(t, namespaceYAML("live"))
	for _, line := range []string{"team create live --existing --rbac-only", "team create bare --rbac-only", "team create bare"} {
		assert.NotRegexp(t, "serviceaccount|quota|limit|policy", o.run(line), line)
	}
	for _, name := range []string{"live", "bare"} {
		assert.NotContains(t, get[corev1.Namespace](t, kube, "/api/v1/namespaces/"+name).Labels, "pod-security.kubernetes.io/enforce")
		assert.Empty(t, get[networkingv1.NetworkPolicyList](t, kube, "/apis/networking.k8s.io/v1/namespaces/"+name+"/networkpolicies").Items)
		get[rbacv1.RoleBinding](t, kube, "/apis/rbac.authorization.k8s.io/v1/namespaces/"+name+"/rolebindings/mlgate-members")
	}
}

func TestATeamsPodMayRequestMemoryAndSetNoLimit(t *testing.T) {
	clusterOperator(t, kube.AdminKubeconfig).run("team create roomy")
	apply(t, "{apiVersion: v1, kind: Namespace, metadata: {name: roomy, labels: {pod-security.kubernetes.io/enforce: baseline}}}")
	pod := fields{"metadata": fields{"name": "p"}, "spec": fields{"serviceAccountName": "pipeline", "containers": []fields{
		{"name": "c", "image": "i", "resources": fields{"requests": fields{"memory": "8Gi"}}},
	}}}
	// No controller runs here to count what the namespace uses.
	const quotaPath = "/api/v1/namespaces/roomy/resourcequotas/mlgate-quota"
	quota := get[corev1.ResourceQuota](t, kube, quotaPath)
	quota.Status = corev1.ResourceQuotaStatus{Hard: quota.Spec.Hard, Used: corev1.ResourceList{}}
	for name := range quota.Spec.Hard {
		quota.Status.Used[name] = resource.Quantity{}
	}
	require.NoError(t, kube.Do(t.Context(), http.MethodPut, quotaPath+"/status", quota, nil))
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		var admitted corev1.Pod
		require.NoError(c, kube.Do(t.Context(), http.MethodPost, "/api/v1/namespaces/roomy/pods?dryRun=All", pod, &admitted))
		assert.Equal(c, "100m", admitted.Spec.Containers[0].Resources.Requests.Cpu().String(), "the LimitRange has been applied")
	}, patience, pollInterval)
}

// delegate returns an operator who is the pipeline of a new team, and may manage these RBAC resources there.
func delegate(t *testing.T, namespace, resources string) operator {
	clusterOperator(t, kube.AdminKubeconfig).run("team create " + namespace)
	apply(t, fmt.Sprintf(`
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: granter, namespace: %[1]s}
rules:
  - {apiGroups: [""], resources: [namespaces], verbs: [get]}
  - {apiGroups: [rbac.authorization.k8s.io], resources: [%[2]s], verbs: [get, list, create, update, delete]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: granter, namespace: %[1]s}
roleRef: {kind: Role, name: granter}
subjects: [{kind: ServiceAccount, name: pipeline}]
`, namespace, resources))
	token, err := kube.ServiceAccountToken(t.Context(), namespace, "pipeline")
	require.NoError(t, err)
	kubeconfig, err := kube.WriteKubeconfig(token)
	require.NoError(t, err)
	require.NoError(t, kube.Settle(t.Context()))
	return clusterOperator(t, kubeconfig)
}

func TestWhoMayNotGiveARoleDoesNotDestroyTheOldGrant(t *testing.T) {
	o := delegate(t, "delegated", "rolebindings")
	o.run("grant create read -n delegated --team OTHER")
	o.refused("grant create admin -n delegated --team OTHER", "not currently held")
	o.expect("delegated", "read", o.person("bob", "OTHER"))
}

// answers checks what can-i says to each question, with flags.
func (o operator) answers(flags string, want map[string]bool) {
	o.Helper()
	o.rules()
	for question, yes := range want {
		out, errOut, status := o.try("can-i " + question + " " + flags)
		assert.Equal(o, map[bool]int{true: 0, false: 1}[yes], status, "%s %s: %s%s", question, flags, out, errOut)
	}
}

func TestGrantsOnOneObject(t *testing.T) {
	inClusterAndInFiles(t, func(o operator) {
		o.run("team create sharing")
		for subject, caller := range map[string]string{
			"--team OTHER":                      "--as bob --team OTHER",
			"--service-account other/pipeline":  "--as system:serviceaccount:other:pipeline",
			"--team KUBEFLOW --naming kubeflow": "--as bob --team KUBEFLOW --naming kubeflow",
		} {
			const model = ` -n sharing --model 模型/"*" `
			o.run("grant create admin" + model + subject)
			o.answers(model+caller, map[string]bool{"delete models": true, "update models/promotion": true, "create models": false})
			o.answers("-n sharing "+caller, map[string]bool{"get models": false, "get models --model 模型/other": false})
			assert.Regexp(o, `^role/\S+ updated\nrolebinding/\S+ unchanged\n`, o.run("grant create read"+model+subject))
			o.answers(model+caller, map[string]bool{"get models": true, "update models": false, "update models/promotion": false})
			assert.Regexp(o, `^rolebinding/\S+ deleted\nrole/\S+ deleted\n$`, o.run("grant revoke"+model+subject))
			o.answers(model+caller, map[string]bool{"get models": false})
		}

		o.run("grant create promote -n sharing --service-account other/pipeline")
		o.expect("sharing", "write", pipelineOf("other"))
		o.answers("-n sharing --as system:serviceaccount:other:pipeline", map[string]bool{"update prompts/promotion": true})
		o.run("grant revoke -n sharing --service-account other/pipeline")
		o.expect("sharing", "none", pipelineOf("other"))
	})
}

func TestANamedGrantNeedsThePermissionsThatItGives(t *testing.T) {
	o, admin := delegate(t, "named", "roles, rolebindings"), clusterOperator(t, kube.AdminKubeconfig)
	const grant = " -n named --team OTHER --model churn"
	o.run("grant create write" + grant)
	o.refused("grant create promote"+grant, "you can grant promotion only if")
	assert.Regexp(t, `named +write +Group +descope:team:OTHER +\S+ +model/churn\n`, o.run("grant list -n named"))

	admin.run("grant create admin -n named --service-account named/pipeline")
	admin.rules()
	o.run("grant create admin" + grant)
	o.run("grant revoke" + grant)
}

func TestWhoMayNotReadRolesStillManagesWideGrants(t *testing.T) {
	o := delegate(t, "no-roles", "rolebindings")
	before, errOut, _ := o.try("grant list -n no-roles")
	assert.Empty(t, errOut)
	o.refused("grant create read -n no-roles --team OTHER --model churn", "forbidden")
	clusterOperator(t, kube.AdminKubeconfig).run("grant create read -n no-roles --team OTHER --model churn")

	after, errOut, status := o.try("grant list -n no-roles")
	assert.Zero(t, status)
	assert.Equal(t, before, after)
	assert.Contains(t, errOut, "may not list Roles")
	o.refused("grant list -n no-roles --model churn", "forbidden")
	o.run("grant create read -n no-roles --team OTHER")
	o.run("grant revoke -n no-roles --team OTHER")
}

func TestAClusterWithTheRolesOfTheFirstRelease(t *testing.T) {
	roles := readFile(t, "../../deploy/roles.yaml")
	t.Cleanup(func() {
		ctx := context.WithoutCancel(t.Context())
		assert.NoError(t, kube.Apply(ctx, roles))
		assert.NoError(t, kube.Settle(ctx))
	})
	require.NoError(t, kube.Delete(t.Context(), roles))
	for _, role := range []string{"read", "write", "admin"} {
		apply(t, readFile(t, "../../cmd/mlgate/testdata/first-release/mlgate-"+role+".clusterrole.yaml"))
	}
	owner, o := delegate(t, "older", "roles, rolebindings"), clusterOperator(t, kube.AdminKubeconfig)
	for _, line := range []string{"team create older", "grant create write -n older --team OTHER", "grant create admin -n older --service-account older/pipeline"} {
		_, errOut, status := o.try(line)
		assert.Zero(t, status, line)
		assert.Empty(t, errOut, line)
	}
	o.answers("-n older --as system:serviceaccount:older:pipeline", map[string]bool{"update models/promotion": true})

	o.refused("grant create promote -n older --team OTHER", "deploy/roles.yaml")
	owner.refused("grant create promote -n older --team OTHER", "deploy/roles.yaml")
	owner.refused("grant create admin -n older --team OTHER --model churn", "deploy/roles.yaml")
	o.expect("older", "write", o.person("bob", "OTHER"))
}

func TestProtectingAliasesInACluster(t *testing.T) {
	o := clusterOperator(t, kube.AdminKubeconfig)
	apply(t, namespaceYAML("protected"))
	for _, step := range [][2]string{{"--existing --protect a,b", "a,b"}, {"", "a,b"}, {"--protect c", "c"}, {"--protect=", ""}} {
		o.run("team create protected " + step[0])
		annotations := get[corev1.Namespace](t, kube, "/api/v1/namespaces/protected").Annotations
		value, present := annotations[access.ProtectedAliasesAnnotation]
		assert.Equal(t, step[1], value)
		assert.Equal(t, step[1] != "", present)
		assert.Equal(t, "protected", annotations[access.TeamAnnotation])
	}
}
