package middleware_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/rbacfile"
)

const namedRules = `
apiVersion: v1
kind: Namespace
metadata: {name: team-a}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: two}
rules: [{apiGroups: [community.mlflow.org], resources: [experiments], resourceNames: [another, one], verbs: [get]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: all}
rules: [{apiGroups: [community.mlflow.org], resources: [experiments], verbs: [get]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: guest}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: two}
subjects: [{kind: User, name: "descope:user:guest"}, {kind: User, name: "descope:user:member"}, {kind: User, name: "descope:user:admin"}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: member}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: all}
subjects: [{kind: User, name: "descope:user:member"}]
`

// watchedRules notes what is asked. With revoked, only its list of names is out of date.
type watchedRules struct {
	*rbacfile.Rules
	asked   []string
	revoked bool
}

func (w *watchedRules) Authorize(ctx context.Context, id access.Identity, q access.Question) (access.Decision, error) {
	if w.asked = append(w.asked, fmt.Sprintf("%s %s %s", q.Verb, q.Resource, q.Name)); w.revoked {
		return access.Decision{}, nil
	}
	return w.Rules.Authorize(ctx, id, q)
}

func (w *watchedRules) ResourceNames(ctx context.Context, id access.Identity, q access.Question) ([]string, error) {
	w.asked = append(w.asked, "names")
	return w.Rules.ResourceNames(ctx, id, q)
}

func newNamedGate(t *testing.T, event *middleware.Event) (*middleware.Gate, *watchedRules) {
	files, err := rbacfile.Parse([]byte(namedRules))
	require.NoError(t, err)
	rules := &watchedRules{Rules: files}
	gate, err := middleware.New(middleware.Config{
		Authenticator: access.AuthenticatorFunc(byToken), Authorizer: rules, Directory: files, DefaultNamespace: "team-a",
		Audit: func(e middleware.Event) { *event = e },
	})
	require.NoError(t, err)
	return gate, rules
}

var runInOne = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
	fmt.Fprint(w, `{"run":{"info":{"run_id":"r1","experiment_id":"1"}},"experiments":[],`+
		`"experiment":{"experiment_id":"1","name":"team-a.one","tags":[{"key":"mlflow.namespace","value":"team-a"}]}}`)
})

func TestANamedPermissionCostsOthersNothingAndIsAudited(t *testing.T) {
	var event middleware.Event
	gate, rules := newNamedGate(t, &event)
	chain := gate.Wrap(runInOne)

	assert.Equal(t, 200, send(chain, "member", getRun).Code)
	assert.Equal(t, []string{"get experiments "}, rules.asked)
	assert.Empty(t, event.Name)

	assert.Equal(t, 200, send(chain, "guest", getRun).Code)
	assert.Equal(t, "one", event.Name, "not the name that admitted the request")
	assert.Equal(t, 403, send(chain, "admin's team-b", getRun, inNS, "team-a").Code)

	rules.revoked = true
	assert.Equal(t, 403, send(chain, "guest", getRun).Code)
}

func TestWithoutIsolateANamedPermissionAdmitsNobody(t *testing.T) {
	gate, _ := newNamedGate(t, new(middleware.Event))
	chain := gate.Authenticate(gate.Route(gate.Namespace(gate.Authorize(runInOne))))
	assert.Equal(t, 200, send(chain, "member", getRun).Code)
	assert.Equal(t, 403, send(chain, "guest", getRun).Code)

	gate.Wrap(runInOne)
	own := gate.Authenticate(gate.Namespace(gate.Require(access.Get, access.Experiments)(runInOne)))
	assert.Equal(t, 403, send(own, "guest", "GET /reports").Code)
}
