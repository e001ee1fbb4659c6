package gate_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
)

// documentedPermissions reads the table of minimum permissions, as rules for grant by the task's first word.
func documentedPermissions(t *testing.T) map[string][]string {
	t.Helper()
	page, err := os.ReadFile(inRepository(t, "docs/isolation.md"))
	require.NoError(t, err)
	permissions := map[string][]string{}
	for _, row := range regexp.MustCompile(`(?m)^\| \*\*(\w+)\*\*[^|]*\|([^|]*)\|([^|]*)\|([^|]*)\|$`).FindAllStringSubmatch(string(page), -1) {
		for i, resource := range []string{"experiments", "models", "prompts"} {
			if verbs := strings.Trim(strings.ReplaceAll(row[2+i], "`", ""), " "); verbs != "" {
				permissions[strings.ToLower(row[1])] = append(permissions[strings.ToLower(row[1])], resource+":"+verbs)
			}
		}
	}
	require.Len(t, permissions, 4)
	return permissions
}

func TestTheDocumentedMinimumPermissionsAreEnoughAndNoMore(t *testing.T) {
	permissions, rbac := documentedPermissions(t), ""
	for user, rules := range permissions {
		rbac += grant(rig.TeamB, user, access.Group, rules...)
	}
	g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube, RBAC: rbac})
	env := g.SDKEnv(rig.BEditor, rig.TeamB)
	for user := range permissions {
		g.Descope.SetUser(mlgatetest.DescopeUser{ID: user})
		env = append(env, "TOKEN_"+user+"="+g.Token(user))
	}
	model := strings.TrimSpace(string(rig.RunPython(t, mlflow.Python, env, "testdata/minimum_permissions.py", "enough")))
	unchanged(t, func() { rig.RunPython(t, mlflow.Python, env, "testdata/minimum_permissions.py", "no-more", model) })
}
