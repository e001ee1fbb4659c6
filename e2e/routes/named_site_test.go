package routes

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/rbacfile"
)

// The callers at a [namedSite]. Every rule of theirs has resourceNames.
const (
	// namedWriter has every verb but list, which get must allow too.
	namedWriter = rig.BEditor
	// namedReader may get and list.
	namedReader = rig.Viewer
	// otherWriter may get the objects, and change only others. Unlike namedReader, it gets past
	// the check that comes before a request is read.
	otherWriter = rig.Outsider
)

// A namedSite is a second gate in front of a site's MLflow. Its two teams share a namespace: ours
// makes what the callers are granted, and theirs is the neighbour.
type namedSite struct {
	*site
	rules *changingRules
	// shared has the names of our team's one experiment, model, prompt and dataset.
	shared objectNames
}

type objectNames map[access.Resource][]string

// changingRules apply at once. A gate may reuse what it has listed from an API server for a second.
type changingRules struct{ atomic.Pointer[rbacfile.Rules] }

func (c *changingRules) Authorize(ctx context.Context, id access.Identity, q access.Question) (access.Decision, error) {
	return c.Load().Authorize(ctx, id, q)
}

func (c *changingRules) ResourceNames(ctx context.Context, id access.Identity, q access.Question) ([]string, error) {
	return c.Load().ResourceNames(ctx, id, q)
}

func startNamedSite(t *testing.T, first *site) *namedSite {
	t.Helper()
	s := &namedSite{rules: &changingRules{}, shared: objectNames{}, site: &site{
		setup: first.setup, surface: first.surface, mlflow: first.mlflow, provider: first.provider,
		theirs: first.ours, tokens: map[string]string{}, oneTwin: true,
	}}
	s.grant(t, nil)
	s.gate = rig.StartGate(t, s.mlflow, rig.GateConfig{
		Middleware: func(cfg *middleware.Config) {
			cfg.Authorizer = s.rules
			cfg.Isolation.AllowWebhooks = s.workspaces
			cfg.Isolation.Locations = map[string][]string{rig.TeamA: {locationOf(rig.TeamA)}}
		},
		Upstream: func(proxy http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				s.mu.Lock()
				s.calls = append(s.calls, r.Method+" "+r.URL.RequestURI())
				s.mu.Unlock()
				proxy.ServeHTTP(w, r)
			})
		},
	})
	for _, account := range []string{rig.AEditor, namedWriter, namedReader, otherWriter} {
		s.tokens[account] = s.gate.Token(account)
	}
	s.ours = newTeam(s.site, rig.TeamA, rig.AEditor)
	s.ours.label = "guests-of-"

	for _, kind := range []string{"experiment", "model", "prompt", "dataset"} {
		if _, ok := s.recipeFor(kind); !ok {
			continue
		}
		resource, name := s.ours.nameOf(t, kind, s.ours.thing(t, kind))
		s.shared[resource] = []string{name}
		s.ours.things[kind+"Name"] = name // Samples that go by name then use the same object.
		_, name = s.theirs.nameOf(t, kind, s.theirs.thing(t, kind))
		s.theirs.secrets[randomPart.FindString(name)] = true
	}
	s.ours.thing(t, "runFolder") // Some samples list its files without naming it.
	s.linkNeighbour(t)
	return s
}

// linkNeighbour gives the neighbour objects that a search by our run or experiment finds.
func (s *namedSite) linkNeighbour(t *testing.T) {
	t.Helper()
	s.theirs.must(t, createVersion, `{"name":"<new model>",`+marked+`,`+s.ours.fill(t, `"source":"<runURI>","run_id":"<run>"}`))
	if _, ok := s.recipeFor("dataset"); ok {
		s.theirs.must(t, "POST 3.0/mlflow/datasets/{dataset_id}/add-experiments",
			`{"{dataset_id}":"<new dataset>","experiment_ids":["`+s.ours.thing(t, "experiment")+`"]}`)
	}
}

// nameOf returns what a rule must name for a thing, or no resource if the thing is a child.
func (m *team) nameOf(t *testing.T, kind, id string) (access.Resource, string) {
	t.Helper()
	switch kind {
	case "experiment", "deletedExperiment", "bucketExperiment":
		return access.Experiments, m.must(t, "GET 2.0/mlflow/experiments/get", `{"experiment_id":"`+id+`"}`).at("experiment.name")[0]
	case "dataset":
		return access.Datasets, m.must(t, "GET 3.0/mlflow/datasets/{dataset_id}", `{"{dataset_id}":"`+id+`"}`).at("dataset.name")[0]
	case "model":
		return access.Models, id
	case "prompt":
		return access.Prompts, id
	}
	return "", ""
}

// namesIn returns the shared names, and those of the objects that were made for f.
func (s *namedSite) namesIn(t *testing.T, f form) objectNames {
	t.Helper()
	names := s.shared
	for _, slot := range f.slots {
		kind, id := slot.kind, slot.value
		if strings.HasPrefix(kind, "bucket") {
			kind, id = "bucketExperiment", s.ours.thing(t, "bucketExperiment")
		} else if id == s.ours.things[kind] {
			continue
		}
		if resource, name := s.ours.nameOf(t, kind, id); resource != "" {
			names = names.and(resource, name)
		}
	}
	return names
}

func (n objectNames) and(resource access.Resource, names ...string) objectNames {
	more := objectNames{resource: names}
	for resource, names := range n {
		more[resource] = slices.Concat(more[resource], names)
	}
	return more
}

// grant replaces all rules with those for these names.
func (s *namedSite) grant(t *testing.T, names objectNames) {
	t.Helper()
	type rule struct {
		APIGroups     []string          `json:"apiGroups"`
		Resources     []access.Resource `json:"resources"`
		ResourceNames []string          `json:"resourceNames,omitempty"`
		Verbs         []string          `json:"verbs"`
	}
	roles := map[string][]rule{}
	allow := func(account, verbs string, resource access.Resource, names ...string) {
		roles[account] = append(roles[account], rule{[]string{access.Group}, []access.Resource{resource}, names, strings.Fields(verbs)})
	}
	allow(rig.AEditor, "*", "*")
	for resource, names := range names {
		require.NotEmpty(t, names, "a rule without names is for the whole namespace")
		allow(namedWriter, "get create update delete", resource, names...)
		allow(namedReader, "get list", resource, names...)
		allow(otherWriter, "get", resource, names...)
		allow(otherWriter, "get create update delete", resource, "another")
	}
	yaml := "{apiVersion: v1, kind: Namespace, metadata: {name: " + rig.TeamA + "}}\n"
	for account, rules := range roles {
		encoded, err := json.Marshal(rules)
		require.NoError(t, err)
		yaml += fmt.Sprintf(boundRole, account, rig.TeamA, encoded)
	}
	rules, err := rbacfile.Parse([]byte("---\n" + yaml))
	require.NoError(t, err)
	s.rules.Store(rules)
}

const boundRole = `---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: %[1]s, namespace: %[2]s}
rules: %[3]s
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: %[1]s, namespace: %[2]s}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: %[1]s}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:%[1]s"}]
`
