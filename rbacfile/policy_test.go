package rbacfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/rbacfile"
)

// The e2e module compares these decisions with a real API server's, over many more rules.

var ada = access.Identity{User: "ada", Groups: []string{"staff"}}

func namespace(name string) string {
	return fmt.Sprintf("---\n{apiVersion: v1, kind: Namespace, metadata: {name: %s}}\n", name)
}

func rbac(kind, fields string) string {
	return fmt.Sprintf("---\n{apiVersion: rbac.authorization.k8s.io/v1, kind: %s, %s}\n", kind, fields)
}

func clusterRole(name, rule string) string {
	return rbac("ClusterRole", fmt.Sprintf("metadata: {name: %s}, rules: [{%s}]", name, rule))
}

func binding(role, subject string) string {
	return rbac("RoleBinding", fmt.Sprintf("metadata: {name: b, namespace: a}, roleRef: {kind: ClusterRole, name: %s}, subjects: [{%s}]", role, subject))
}

const (
	anything = `apiGroups: ["*"], resources: ["*"], verbs: ["*"]`
	toAda    = "kind: User, name: ada"
)

var adaMayDoAnything = namespace("a") + clusterRole("r", anything) + binding("r", toAda)

func parse(t testing.TB, yaml string) *rbacfile.Rules {
	t.Helper()
	rules, err := rbacfile.Parse([]byte(yaml))
	require.NoError(t, err)
	return rules
}

func ask(t testing.TB, rules *rbacfile.Rules, id access.Identity, namespace string, resource access.Resource) access.Decision {
	t.Helper()
	decision, err := rules.Authorize(t.Context(), id, access.Question{Namespace: namespace, Verb: access.Get, Group: access.Group, Resource: resource})
	require.NoError(t, err)
	return decision
}

func TestRules(t *testing.T) {
	const ours = "apiGroups: [community.mlflow.org], verbs: [get], "
	for _, tt := range []struct {
		rule     string
		resource access.Resource
		want     bool
	}{
		{ours + "resources: [models]", "models", true},
		{ours + "resources: [models]", "prompts", false},
		{ours + "resources: [Models]", "models", false},
		{ours + "resources: [models], resourceNames: [churn]", "models", false},
		{ours + "resources: [gatewayendpoints]", "gatewayendpoints/use", false},
		{ours + "resources: [gatewayendpoints/use]", "gatewayendpoints/use", true},
		{ours + "resources: [gatewayendpoints/use]", "gatewayendpoints", false},
		{ours + `resources: ["*/use"]`, "gatewayendpoints/use", true},
		{ours + `resources: ["gatewayendpoints/*"]`, "gatewayendpoints/use", false},
		{anything, "gatewayendpoints/use", true},
		{`apiGroups: [""], resources: ["*"], verbs: ["*"]`, "models", false},
		{`apiGroups: ["*"], resources: ["*"], verbs: [list]`, "models", false},
		{`nonResourceURLs: ["*"], verbs: ["*"]`, "models", false},
	} {
		rules := parse(t, namespace("a")+clusterRole("r", tt.rule)+binding("r", toAda))
		assert.Equal(t, tt.want, ask(t, rules, ada, "a", tt.resource).Allowed, "%s under %s", tt.resource, tt.rule)
	}
}

func TestSubjects(t *testing.T) {
	pipeline := access.Identity{User: "system:serviceaccount:a:pipeline"}
	for _, tt := range []struct {
		subject string
		caller  access.Identity
		want    bool
	}{
		{toAda, ada, true},
		{"kind: Group, name: staff", ada, true},
		{"kind: Group, name: ada", ada, false},
		{"kind: User, name: staff", ada, false},
		{`kind: User, name: "*"`, ada, false},
		{"kind: Group, name: staff", access.Identity{Groups: []string{"staff"}}, false},
		{"kind: ServiceAccount, name: pipeline", pipeline, true},
		{"kind: ServiceAccount, name: pipeline, namespace: b", pipeline, false},
		{"kind: User, name: 2026-01-02", access.Identity{User: "2026-01-02"}, true},
	} {
		rules := parse(t, namespace("a")+namespace("b")+clusterRole("r", anything)+binding("r", tt.subject))
		assert.Equal(t, tt.want, ask(t, rules, tt.caller, "a", "models").Allowed, tt.subject)
		assert.False(t, ask(t, rules, tt.caller, "b", "models").Allowed, "%s in another namespace", tt.subject)
	}
}

func TestAggregationFollowsChainsAndSurvivesCycles(t *testing.T) {
	role := func(name, label, selects, resource string) string {
		fields := fmt.Sprintf(`metadata: {name: %s, labels: {to: %s}}, rules: [{apiGroups: ["*"], verbs: [get], resources: [%s]}]`, name, label, resource)
		if selects != "" {
			fields += fmt.Sprintf(", aggregationRule: {clusterRoleSelectors: [{matchExpressions: [{key: to, operator: In, values: [%s]}]}]}", selects)
		}
		return rbac("ClusterRole", fields)
	}
	rules := parse(t, namespace("a")+binding("top", toAda)+
		role("top", "middle", "top", "replaced")+role("middle", "top", "middle", "replaced")+
		role("leaf", "middle", "", "models")+role("apart", "nothing", "", "prompts"))

	assert.True(t, ask(t, rules, ada, "a", "models").Allowed)
	assert.False(t, ask(t, rules, ada, "a", "prompts").Allowed)
	assert.False(t, ask(t, rules, ada, "a", "replaced").Allowed, "the controller replaces an aggregated role's own rules")
}

func TestReasons(t *testing.T) {
	assert.Equal(t,
		access.Decision{Allowed: true, Reason: `allowed by RoleBinding "a/b" of ClusterRole "r" to User "ada"`},
		ask(t, parse(t, adaMayDoAnything), ada, "a", "models"))
	assert.Equal(t,
		access.Decision{Reason: `RoleBinding "a/b" refers to ClusterRole "typo", which no file defines`},
		ask(t, parse(t, namespace("a")+binding("typo", toAda)), ada, "a", "models"))
}

func TestALookAlikeNameGrantsNothingAndIsPointedOut(t *testing.T) {
	caller := access.Identity{User: "Équipe B"}
	for _, name := range []string{"E\u0301quipe B", "Équipe\u00a0B", "Équipe B "} {
		rules := parse(t, namespace("a")+clusterRole("r", anything)+binding("r", "kind: User, name: '"+name+"'"))
		decision := ask(t, rules, caller, "a", "models")
		assert.False(t, decision.Allowed)
		assert.Contains(t, decision.Reason, fmt.Sprintf("%+q, which only looks like", name))
		assert.True(t, ask(t, rules, access.Identity{User: name}, "a", "models").Allowed)
	}
}

func TestDirectory(t *testing.T) {
	rules := parse(t, namespace("z")+`---
{apiVersion: v1, kind: Namespace, metadata: {name: a, annotations: {community.mlflow.org/team-id: T1}}, spec: {}, status: {phase: Active}}
---
{apiVersion: v1, kind: Namespace, metadata: {name: going, deletionTimestamp: 2026-01-02T03:04:05Z}}`)

	all, err := rules.Namespaces(t.Context())
	require.NoError(t, err)
	require.Equal(t, []access.Namespace{{Name: "a", Team: "T1"}, {Name: "z"}}, all)

	all[0].Team = "changed by the caller"
	one, err := rules.Namespace(t.Context(), "a")
	require.NoError(t, err)
	assert.Equal(t, access.Namespace{Name: "a", Team: "T1"}, one)
	for _, name := range []string{"going", "missing", ""} {
		_, err = rules.Namespace(t.Context(), name)
		assert.ErrorIs(t, err, access.ErrNoNamespace, name)
	}
}

func BenchmarkAuthorizeAmong5000Teams(b *testing.B) {
	var yaml strings.Builder
	yaml.WriteString(clusterRole("r", anything))
	for i := range 5000 {
		name := fmt.Sprintf("team-%d", i)
		yaml.WriteString(namespace(name) + strings.Replace(binding("r", "kind: Group, name: 'descope:team:"+name+"'"), "namespace: a", "namespace: "+name, 1))
	}
	rules := parse(b, yaml.String())
	id := access.Identity{Source: "descope", ID: "U1", Human: "U1", Teams: []string{"team-42"}}.Named()
	q := access.Question{Namespace: "team-42", Verb: access.Update, Group: access.Group, Resource: access.Experiments}
	b.ReportAllocs()
	for b.Loop() {
		if decision, _ := rules.Authorize(b.Context(), id, q); !decision.Allowed {
			b.Fatal("denied")
		}
	}
}
