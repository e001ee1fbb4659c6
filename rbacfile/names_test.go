package rbacfile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
)

func TestResourceNames(t *testing.T) {
	const get = `apiGroups: ["*"], verbs: [get], `
	rules := parse(t, namespace("a")+
		clusterRole("r", get+`resources: [models], resourceNames: [fraud, churn, "*", ""]`)+binding("r", toAda)+
		clusterRole("wide", get+`resources: [models, "*/promotion"], resourceNames: [churn, base]`)+
		rbac("ClusterRoleBinding", "metadata: {name: b}, roleRef: {kind: ClusterRole, name: wide}, subjects: [{kind: Group, name: staff}]"))
	for _, tt := range []struct {
		caller    access.Identity
		namespace string
		resource  access.Resource
		want      []string
	}{
		{ada, "a", access.Models, []string{"*", "base", "churn", "fraud"}},
		{ada, "b", access.Models, []string{"base", "churn"}},
		{ada, "", access.Models, []string{"base", "churn"}},
		{ada, "a", access.ModelPromotion, []string{"base", "churn"}},
		{ada, "a", access.Prompts, nil},
		{access.Identity{User: "staff"}, "a", access.Models, nil},
		{access.Identity{Groups: ada.Groups}, "a", access.Models, nil},
	} {
		q := access.Question{Namespace: tt.namespace, Verb: access.Get, Group: access.Group, Resource: tt.resource}
		names, err := rules.ResourceNames(t.Context(), tt.caller, q)
		require.NoError(t, err)
		assert.Equal(t, tt.want, names, tt)
		for _, q.Name = range append([]string{"Churn", "other"}, names...) {
			decision, err := rules.Authorize(t.Context(), tt.caller, q)
			require.NoError(t, err)
			assert.Equal(t, q.Name != "Churn" && q.Name != "other", decision.Allowed, q)
		}
	}
}
