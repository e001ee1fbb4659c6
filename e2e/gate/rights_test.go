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

// documentedRights reads the table of least rights, as rules for grant by the task's first word.
func documentedRights(t *testing.T) map[string][]string {
	t.Helper()
	page, err := os.ReadFile(inRepository(t, "docs/isolation.md"))
	require.NoError(t, err)
	rights := map[string][]string{}
	for _, row := range regexp.MustCompile(`(?m)^\| \*\*(\w+)\*\*[^|]*\|([^|]*)\|([^|]*)\|([^|]*)\|$`).FindAllStringSubmatch(string(page), -1) {
		for i, resource := range []string{"experiments", "models", "prompts"} {
			if verbs := strings.Trim(strings.ReplaceAll(row[2+i], "`", ""), " "); verbs != "" {
				rights[strings.ToLower(row[1])] = append(rights[strings.ToLower(row[1])], resource+":"+verbs)
			}
		}
	}
	require.Len(t, rights, 4)
	return rights
}

func TestTheDocumentedLeastRightsAreEnoughAndNoMore(t *testing.T) {
	rights, rbac := documentedRights(t), ""
	for user, rules := range rights {
		rbac += grant(rig.TeamB, user, access.Group, rules...)
	}
	g := rig.StartGate(t, mlflow, rig.GateConfig{Kube: kube, RBAC: rbac})
	env := g.SDKEnv(rig.BEditor, rig.TeamB)
	for user := range rights {
		g.Descope.SetUser(mlgatetest.DescopeUser{ID: user})
		env = append(env, "TOKEN_"+user+"="+g.Token(user))
	}
	model := strings.TrimSpace(string(rig.RunPython(t, mlflow.Python, env, "testdata/least_rights.py", "enough")))
	unchanged(t, func() { rig.RunPython(t, mlflow.Python, env, "testdata/least_rights.py", "no-more", model) })
}
