package rbac_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/rbacfile"
	"github.com/mlgate/mlgate/ssar"
)

// A trio is one set of rules in the real API server, in rbacfile and in the fake.
type trio struct {
	server, fake *ssar.Client
	files        *rbacfile.Rules
	api          *mlgatetest.APIServer
}

func newTrio(t *testing.T, rules string) trio {
	t.Helper()
	apply(t, rules)
	files, err := rbacfile.Parse([]byte(rules))
	require.NoError(t, err)
	api, err := mlgatetest.StartAPIServer(mlgatetest.APIServerConfig{RBAC: []byte(rules)})
	require.NoError(t, err)
	t.Cleanup(api.Close)
	return trio{newClient(t, kube.GateConfig()), newClient(t, ssar.Config{Kubeconfig: api.Kubeconfig}), files, api}
}

// A caller has an identity for each server, since a token is good at only one.
type caller struct{ server, fake access.Identity }

func named(user string, groups ...string) caller {
	id := access.Identity{User: user, Groups: groups}
	return caller{id, id}
}

func (tr trio) serviceAccount(t *testing.T, namespace, name string) caller {
	t.Helper()
	fake, err := tr.fake.AuthenticateToken(t.Context(), access.NewToken(tr.api.ServiceAccountToken(namespace, name)))
	require.NoError(t, err)
	c := caller{serviceAccount(t, tr.server, namespace, name), fake}
	require.Equal(t, c.server.User, c.fake.User)
	require.Equal(t, c.server.Groups, c.fake.Groups)
	return c
}

// agree returns the real server's answer, once the others have given the same.
func (tr trio) agree(t *testing.T, c caller, q access.Question) bool {
	t.Helper()
	want := allows(t, tr.server, c.server, q)
	require.Equal(t, want, allows(t, tr.files, c.server, q), "rbacfile on %s in %q, asking %+v", c.server.User, c.server.Groups, q)
	require.Equal(t, want, allows(t, tr.fake, c.fake, q), "the fake on %s in %q, asking %+v", c.server.User, c.server.Groups, q)
	return want
}

// agreeOnNames returns the names that the real server's lists give, once the others have given the same.
func (tr trio) agreeOnNames(t *testing.T, c caller, q access.Question) []string {
	t.Helper()
	want := resourceNames(t, tr.server, c.server, q)
	require.Equal(t, want, resourceNames(t, tr.files, c.server, q), "rbacfile on %s in %q, asking %+v", c.server.User, c.server.Groups, q)
	require.Equal(t, want, resourceNames(t, tr.fake, c.fake, q), "the fake on %s in %q, asking %+v", c.server.User, c.server.Groups, q)
	return want
}

func TestAgreementOnATable(t *testing.T) {
	tr := newTrio(t, readFile(t, "testdata/rules.yaml"))
	narrow := named("table-narrow")
	for name, tt := range map[string]struct {
		caller    caller
		verb      access.Verb
		resource  access.Resource
		namespace string
		want      bool
	}{
		"a Role":                              {narrow, access.Get, access.Models, "table-a", true},
		"another verb":                        {narrow, access.List, access.Models, "table-a", false},
		"a Role of another namespace":         {narrow, access.Get, access.Models, "table-b", false},
		"resourceNames":                       {narrow, access.Get, access.Prompts, "table-a", false},
		"another API group":                   {narrow, access.Get, access.Experiments, "table-a", false},
		"*/subresource":                       {narrow, access.Create, access.GatewayEndpointUse, "table-a", true},
		"a subresource's parent":              {narrow, access.Create, access.GatewayEndpoints, "table-a", false},
		"resource/* is no wildcard":           {narrow, access.Update, access.GatewayEndpointUse, "table-a", false},
		"a group":                             {named("x", "table-owners"), access.Delete, access.Models, "table-b", true},
		"a bound ClusterRole stays local":     {named("x", "table-owners"), access.Get, access.Models, "table-a", false},
		"a user named like a group":           {named("table-owners"), access.Get, access.Models, "table-b", false},
		"a ClusterRoleBinding":                {named("table-root"), access.Create, access.GatewayEndpointUse, "table-a", true},
		"the same, in no namespace that is":   {named("table-root"), access.Get, access.Models, "table-missing", true},
		"an account of the binding's space":   {tr.serviceAccount(t, "table-a", "local"), access.Get, access.Models, "table-a", true},
		"its namesake elsewhere":              {tr.serviceAccount(t, "table-b", "local"), access.Get, access.Models, "table-a", false},
		"an account with its own namespace":   {tr.serviceAccount(t, "table-b", "foreign"), access.Get, access.Models, "table-a", true},
		"the group of a namespace's accounts": {tr.serviceAccount(t, "table-b", "other"), access.Get, access.Models, "table-b", true},
	} {
		q := access.Question{Namespace: tt.namespace, Verb: tt.verb, Group: access.Group, Resource: tt.resource}
		assert.Equal(t, tt.want, tr.agree(t, tt.caller, q), name)
	}

	for _, directory := range []access.Directory{tr.server, tr.files, tr.fake} {
		all, err := directory.Namespaces(t.Context())
		require.NoError(t, err)
		assert.Subset(t, all, []access.Namespace{{Name: "table-a", Team: "T-table", ProtectedAliases: "champion,production"}, {Name: "table-b"}})
		one, err := directory.Namespace(t.Context(), "table-a")
		require.NoError(t, err)
		assert.Equal(t, access.Namespace{Name: "table-a", Team: "T-table", ProtectedAliases: "champion,production"}, one)
		_, err = directory.Namespace(t.Context(), "table-missing")
		assert.ErrorIs(t, err, access.ErrNoNamespace)
	}
}

type fields = map[string]any

// objectNames differ in ways that a careless comparison would miss.
var objectNames = []string{"", "*", "churn", "Churn", "churn ", "/Users/a b/50%", "caf\u00e9", "cafe\u0301"}

// A generator makes rules from few names, so that they often meet. The names are its own,
// because the cluster is shared.
type generator struct {
	*rand.Rand
	namespaces, roles, people []string
}

func newGenerator(seed uint64) generator {
	names := func(kind string, n int) (names []string) {
		for i := range n {
			names = append(names, fmt.Sprintf("seed%d-%s%d", seed, kind, i))
		}
		return names
	}
	return generator{rand.New(rand.NewPCG(seed, 0)), names("space", 2), names("role", 4), names("name", 4)}
}

func (g generator) one(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) some(choices ...string) []string {
	return []string{g.one(choices...), g.one(choices...)}
}

func (g generator) rules() (rules []fields) {
	for range 1 + g.IntN(3) {
		rule := fields{
			"apiGroups": g.some(access.Group, access.Group, "*", "", "*.mlflow.org"),
			"verbs":     g.some("get", "list", "create", "update", "*", "GET"),
			"resources": g.some("models", "prompts", "*", "*/use", "*/*", "gatewayendpoints", "gatewayendpoints/use", "gatewayendpoints/*", "mod*",
				"models/promotion", "*/promotion"),
		}
		if g.IntN(2) == 0 {
			rule["resourceNames"] = g.some(objectNames...)
		}
		rules = append(rules, rule)
	}
	return rules
}

func (g generator) subjects(namespaced bool) (subjects []fields) {
	for range g.IntN(3) {
		subject := fields{"kind": g.one("User", "Group", "ServiceAccount"), "name": g.one(g.people...)}
		if !namespaced || g.IntN(2) == 0 {
			subject["namespace"] = g.one(g.namespaces...) // It means nothing on a User or a Group.
		}
		subjects = append(subjects, subject)
	}
	return subjects
}

func (g generator) manifests(t *testing.T) string {
	var text strings.Builder
	add := func(kind, namespace, name string, object fields) {
		object["apiVersion"], object["kind"] = "rbac.authorization.k8s.io/v1", kind
		object["metadata"] = fields{"name": name, "namespace": namespace}
		document, err := yaml.Marshal(object)
		require.NoError(t, err)
		text.WriteString("---\n" + string(document))
	}
	for _, role := range g.roles[1:] { // The first is bound, but missing.
		add("ClusterRole", "", role, fields{"rules": g.rules()})
	}
	for _, name := range g.roles[:2] {
		add("ClusterRoleBinding", "", name, fields{"roleRef": fields{"kind": "ClusterRole", "name": g.one(g.roles...)}, "subjects": g.subjects(false)})
	}
	for _, namespace := range g.namespaces {
		text.WriteString(namespaceYAML(namespace))
		for _, role := range g.roles[1:] {
			add("Role", namespace, role, fields{"rules": g.rules()})
		}
		for i := range 8 {
			role := fields{"kind": g.one("Role", "ClusterRole"), "name": g.one(g.roles...)}
			add("RoleBinding", namespace, fmt.Sprint("binding", i), fields{"roleRef": role, "subjects": g.subjects(true)})
		}
	}
	return text.String()
}

func TestAgreementOnGeneratedRules(t *testing.T) {
	seeds, questions := 4, 400
	if rig.Slow {
		seeds = 12
	}
	allowed, byName, promotions := 0, 0, 0
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := newGenerator(seed)
			tr := newTrio(t, g.manifests(t))
			var callers []caller
			for _, name := range g.people {
				callers = append(callers, named(name), named(name, g.some(g.people...)...), tr.serviceAccount(t, g.one(g.namespaces...), name))
			}
			for range questions {
				q := access.Question{
					Namespace: g.one(g.namespaces...),
					Verb:      access.Verb(g.one("get", "list", "create", "update")),
					Group:     g.one(access.Group, access.Group, access.Group, ""),
					Resource:  access.Resource(g.one("models", "prompts", "gatewayendpoints", "gatewayendpoints/use", "models/other", "models/promotion")),
				}
				c := callers[g.IntN(len(callers))]
				all := tr.agree(t, c, q)
				if all {
					allowed++
				}
				q.Name = g.one(objectNames[1:]...)
				var names []string
				if q.Group != "" { // ssar keeps no names of Kubernetes' own groups.
					if names = tr.agreeOnNames(t, c, q); len(names) > 0 && g.IntN(2) == 0 {
						q.Name = g.one(names...)
					}
				}
				one := tr.agree(t, c, q)
				if listed := slices.Contains(names, q.Name); q.Group != "" && (listed || !all) {
					require.Equal(t, one, listed, "%s in %q has the names %q, asking %+v", c.server.User, c.server.Groups, names, q)
				}
				if one && !all {
					byName++
				}
				if one && q.Resource == access.ModelPromotion {
					promotions++
				}
			}
		})
	}
	t.Logf("of %d questions, %d were allowed, and %d more by name; %d were promotions", seeds*questions, allowed, byName, promotions)
	assert.Greater(t, allowed, seeds*questions/20, "agreeing to deny everything would show nothing")
	assert.Greater(t, byName, seeds*questions/100)
	assert.Greater(t, promotions, seeds*questions/200)
}

func TestAgreementOnWhatIsInvalid(t *testing.T) {
	const (
		role    = "kind: Role, metadata: {name: x, namespace: invalid}, "
		binding = "kind: RoleBinding, metadata: {name: x, namespace: invalid}, "
		toRole  = binding + "roleRef: {kind: Role, name: x}, "
	)
	try := func(object string) (server, files error) {
		text := namespaceYAML("invalid") + "---\n# The object.\n{apiVersion: rbac.authorization.k8s.io/v1, " + object + "}\n"
		_, files = rbacfile.Parse([]byte(text))
		return kube.Apply(t.Context(), text), files
	}
	for _, object := range []string{
		role + "rules: [{apiGroups: [a], resources: [b]}]",
		role + "rules: [{resources: [b], verbs: [get]}]",
		role + "rules: [{apiGroups: [a], verbs: [get]}]",
		role + "rules: [{nonResourceURLs: [/x], verbs: [get]}]",
		role + "rules: [{apiGroups: [a], resources: [b], verbs: get}]",
		role + "rules: [{apiGroups: [a], resources: [b], verbs: [get], resourceName: [c]}]",
		role + "aggregationRule: {clusterRoleSelectors: [{}]}",
		"kind: Role, metadata: {name: x, namespace: invalid-missing}",
		"kind: ClusterRole, metadata: {name: 'a%b'}",
		"kind: ClusterRole, metadata: {name: x}, aggregationRule: {}",
		"kind: ClusterRole, metadata: {name: x}, aggregationRule: {clusterRoleSelectors: [{matchExpressions: [{key: a, operator: Is}]}]}",
		"kind: ClusterRole, metadata: {name: x}, rules: [{nonResourceURLs: [/x], resources: [b], verbs: [get]}]",
		binding + "subjects: []",
		binding + "roleRef: {kind: role, name: x}",
		binding + "roleRef: {kind: Role, name: x, apiGroup: other}",
		toRole + "subjects: [{kind: Team, name: x}]",
		toRole + "subjects: [{kind: User}]",
		toRole + "subjects: [{kind: User, name: 7}]",
		toRole + "subjects: [{kind: Group, name: x, apiGroup: other}]",
		toRole + "subjects: [{kind: ServiceAccount, name: Not_Valid}]",
		toRole + "subjects: [{kind: ServiceAccount, name: x, apiGroup: rbac.authorization.k8s.io}]",
		"kind: ClusterRoleBinding, metadata: {name: x}, roleRef: {kind: Role, name: x}",
		"kind: ClusterRoleBinding, metadata: {name: x}, roleRef: {kind: ClusterRole, name: x}, subjects: [{kind: ServiceAccount, name: x}]",
	} {
		server, files := try(object)
		assert.Error(t, server, "the API server on %s", object)
		assert.Error(t, files, "rbacfile on %s", object)
	}
	server, files := try(toRole + "subjects: [{kind: User, name: x}]")
	assert.NoError(t, server)
	assert.NoError(t, files)
}
