package rbac_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/ssar"
)

func resourceNames(t testing.TB, lister access.NameLister, id access.Identity, q access.Question) []string {
	t.Helper()
	names, err := lister.ResourceNames(t.Context(), id, q)
	require.NoError(t, err)
	return names
}

func namedRoleYAML(kind, metadata, name string) string {
	return strings.Replace(roleYAML(kind, metadata, "get"), "verbs:", "resourceNames: ["+name+"], verbs:", 1)
}

// accountWith returns a client whose account has the rules of the last release, and more.
func accountWith(t *testing.T, name, moreRules string, watch bool) *watcher {
	t.Helper()
	apply(t, fmt.Sprintf(`
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: %[1]s}
rules:
  - {apiGroups: [authorization.k8s.io], resources: [subjectaccessreviews], verbs: [create]}
  - {apiGroups: [""], resources: [namespaces], verbs: [get, list]}
%[2]s
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: %[1]s}
roleRef: {kind: ClusterRole, name: %[1]s}
subjects: [{kind: ServiceAccount, name: %[1]s, namespace: mlgate}]
`, name, moreRules))
	w, cluster := &watcher{}, kube.RESTConfig(newToken(t, "mlgate", name))
	cluster.Wrap(func(next http.RoundTripper) http.RoundTripper {
		w.next = next
		return w
	})
	w.Client = newClient(t, ssar.Config{REST: cluster, Watch: watch, Logger: slog.New(slog.NewTextHandler(w, nil))})
	return w
}

// manifestRules returns the rules of a file in deploy. The shared account may have gained those of watch.yaml.
func manifestRules(t *testing.T, file string) string {
	_, rules, _ := strings.Cut(readFile(t, "../../deploy/"+file), "\nrules:\n")
	rules, _, _ = strings.Cut(rules, "---")
	return rules
}

func TestNamedGrantsAppearAndEnd(t *testing.T) {
	for space, file := range map[string]string{"names-listed": "gate.yaml", "names-watched": "watch.yaml"} {
		t.Run(space, func(t *testing.T) {
			apply(t, namespaceYAML(space)+namespaceYAML(space+"-guest"))
			w, q := accountWith(t, space, manifestRules(t, file), file == "watch.yaml"), models(access.Get, space)
			guest := serviceAccount(t, w.Client, space+"-guest", "pipeline")
			await := func(id access.Identity, want ...string) {
				t.Helper()
				wait.Until(t, fmt.Sprint("the names are ", want), func() bool { return slices.Equal(want, resourceNames(t, w, id, q)) })
			}
			mayGet := func(name string) bool {
				q := q
				q.Name = name
				return allows(t, w, guest, q)
			}
			await(guest)

			apply(t, namedRoleYAML("Role", "name: churn, namespace: "+space, "churn")+fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: churn, namespace: %[1]s}
roleRef: {kind: Role, name: churn}
subjects: [{kind: ServiceAccount, name: pipeline, namespace: %[1]s-guest}]
`, space))
			await(guest, "churn")
			wait.Until(t, "the grant holds", func() bool { return mayGet("churn") })
			assert.Equal(t, []bool{false, false}, []bool{mayGet("fraud"), mayGet("")})
			await(serviceAccount(t, w.Client, space, "pipeline"))
			assert.Empty(t, resourceNames(t, w, guest, models(access.Get, "")))
			assert.Empty(t, resourceNames(t, w, guest, models(access.Update, space)))

			// No controller runs here, so the test writes the aggregated rules as the controller would.
			aggregated := func(name string) string {
				return namedRoleYAML("ClusterRole", "name: all-"+space, name) + "aggregationRule: {clusterRoleSelectors: [{matchLabels: {names: all}}]}\n"
			}
			everywhere := bindingYAML("ClusterRoleBinding", "name: all-"+space, "ClusterRole", "all-"+space)
			apply(t, aggregated("base")+everywhere)
			await(member, "base")
			apply(t, aggregated("base, added"))
			await(member, "added", "base")
			assert.Equal(t, []string{"added", "base"}, resourceNames(t, w, member, models(access.Get, "")))
			require.NoError(t, kube.Delete(t.Context(), everywhere))
			await(member)

			require.NoError(t, kube.DeleteRoleBinding(t.Context(), space, "churn"))
			if file == "gate.yaml" {
				assert.False(t, mayGet("churn"), "a revocation does not wait for the next snapshot")
			}
			wait.Until(t, "the grant ends", func() bool { return !mayGet("churn") })
			await(guest)

			before, start := w.calls.Load(), time.Now()
			for range 1000 {
				resourceNames(t, w, guest, q)
			}
			assert.LessOrEqual(t, w.calls.Load()-before, 4*int64(1+time.Since(start)/time.Second))
			assert.Zero(t, w.breaks.Load(), "nothing is logged")

			apply(t, fmt.Sprintf("apiVersion: v1\nkind: Namespace\nmetadata: {name: %s, annotations: {%s: champion}}", space, access.ProtectedAliasesAnnotation))
			wait.Until(t, "the alias is protected", func() bool {
				found, err := w.Namespace(t.Context(), space)
				return err == nil && found.ProtectedAliases == "champion"
			})
		})
	}
}

func TestWithOlderRolesNamesAreIgnoredCheaply(t *testing.T) {
	const metadata = "name: churn, namespace: names-old"
	apply(t, namespaceYAML("names-old")+namedRoleYAML("Role", metadata, "churn")+bindingYAML("RoleBinding", metadata, "Role", "churn"))
	for name, rules := range map[string]string{
		"names-old":           "",
		"names-read-bindings": "  - {apiGroups: [rbac.authorization.k8s.io], resources: [rolebindings], verbs: [list]}",
	} {
		w, start := accountWith(t, name, rules, false), time.Now()
		for range 1000 {
			require.Empty(t, resourceNames(t, w, member, models(access.Get, "names-old")))
		}
		assert.LessOrEqual(t, w.calls.Load(), int64(1+time.Since(start)/(10*time.Second)))
		require.EqualValues(t, 1, w.breaks.Load(), "one warning")
		assert.Contains(t, *w.lastBreak.Load(), "needs list on roles, rolebindings, clusterroles and clusterrolebindings")
	}
	assert.Empty(t, resourceNames(t, accountWith(t, "names-old", "", true), member, models(access.Get, "names-old")), "with a watch that cannot work")
}
