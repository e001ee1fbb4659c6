package routes

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// versions are those that the table is compared with. The build tag slow adds to them.
var versions = []rig.MLflowVersion{rig.MLflow3, rig.MLflow2}

// Rows that only the versions of the build tag slow have. With that tag, it is empty.
var rowsOfOthers = map[string]string{
	"GET /server-info":              "of the 3.x before workspaces",
	"POST 2.0/mlflow/traces/search": "of 3.1",
	"GET 2.0/mlflow/traces/{trace_id}/assessments/{assessment_id}": "of 3.1",
}

// A field looks like a reference if its last word says so, or if it holds values of no fixed
// shape, where one could hide.
var looksLikeReference = regexp.MustCompile(`(?i)(^|[._:-])(` +
	`ids?|uuids?|identities|names?|organization|alias|model|provider|scorers?|overrides|target_\w+|` +
	`ur[il]s?|\w+url|(sub)?paths?|sources?|src|locations?|links?|roots?|routes?|` +
	`tags|tags\.key|tag_key|filter(_string)?|json|metadata|config|records|params)$|^key$`)

// An api is the fields of each route that any of several versions has, by row name.
type api map[string]map[string]bool

func apiOf(t *testing.T, versions ...rig.MLflowVersion) api {
	t.Helper()
	all := api{}
	for _, version := range versions {
		for _, r := range surfaceOf(t, version).Routes {
			name := r.rowName()
			if all[name] == nil {
				all[name] = map[string]bool{}
			}
			for _, field := range r.Fields {
				all[name][plain(field)] = true
			}
			for _, param := range pathParam.FindAllStringSubmatch(r.tablePath(), -1) {
				all[name][param[1]] = true
			}
		}
	}
	return all
}

// plain drops what the table and MLflow spell differently. A ref in the path also covers
// the field of that name.
func plain(field string) string {
	return strings.ToLower(strings.Trim(strings.ReplaceAll(field, "[]", ""), "{}"))
}

func covers(ref table.Ref, field string) bool {
	isTags := ref.Kind == table.Tags || ref.Kind == table.NewTags
	return field == plain(ref.Field) || field == ref.Alias || isTags && field == plain(ref.Field)+".key"
}

// followsStored has the routes that make MLflow serve files from a location that it has stored,
// which no field shows, with the kind of ref that checks that location.
var followsStored = map[string]table.Kind{
	"GET /model-versions/get-artifact":  table.StoredVersion,
	"GET 2.0/mlflow/get-trace-artifact": table.StoredTrace,
	"GET 3.0/mlflow/get-trace-artifact": table.StoredTrace,
}

// gaps returns what is wrong with row, which may be nil, as the row of a route.
func gaps(name string, row *table.Row, fields map[string]bool) []string {
	if row == nil {
		return []string{name + " has no row"}
	}
	var found []string
	stored := followsStored[name]
	if stored != "" && !slices.ContainsFunc(row.Refs, func(ref table.Ref) bool { return ref.Kind == stored }) {
		found = append(found, name+" follows a stored location that no ref checks")
	}
	for _, field := range slices.Sorted(maps.Keys(fields)) {
		// That ref checks the location, not whose the object is.
		declared := slices.ContainsFunc(row.Refs, func(ref table.Ref) bool { return ref.Kind != stored && covers(ref, field) })
		if row.Class == table.Isolated && looksLikeReference.MatchString(field) && !declared && excuseFor(name, field) == nil {
			found = append(found, fmt.Sprintf("%s: %q is neither a ref nor marked harmless", name, field))
		}
	}
	return found
}

func TestEveryRouteAndFieldHasItsPlace(t *testing.T) {
	for _, version := range versions {
		own := apiOf(t, version)
		for _, name := range slices.Sorted(maps.Keys(own)) {
			for _, gap := range gaps(name, table.Named(name), own[name]) {
				t.Errorf("MLflow %s: %s", version, gap)
			}
		}
	}
}

func reads(fields map[string]bool, ref table.Ref) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(fields)), func(f string) bool { return covers(ref, f) })
}

// MLflow ignores a field that it does not know. If that field is what confines a request, or
// what marks a new object as the namespace's, an older version would run the request without.
func TestEveryVersionReadsWhatConfinesARequest(t *testing.T) {
	for _, version := range versions {
		for name, fields := range apiOf(t, version) {
			row := table.Named(name)
			if row == nil {
				continue // TestEveryRouteAndFieldHasItsPlace reports it.
			}
			for _, ref := range row.Refs {
				confines := ref.Absent != table.Optional || ref.Kind == table.Filter || ref.Kind == table.NewTags
				if confines && !reads(fields, ref) {
					t.Errorf("MLflow %s does not read %q in %s", version, ref.Field, name)
				}
			}
		}
	}
}

// lookups has the route by which mlgate learns the owner of each kind, as in isolation/kinds.go.
var lookups = map[table.Kind]string{
	table.Experiment:      "GET 2.0/mlflow/experiments/get",
	table.ExperimentName:  "GET 2.0/mlflow/experiments/get-by-name",
	table.Model:           "GET 2.0/mlflow/registered-models/get",
	table.Dataset:         "GET 3.0/mlflow/datasets/{dataset_id}",
	table.Run:             "GET 2.0/mlflow/runs/get",
	table.LoggedModel:     "GET 2.0/mlflow/logged-models/{model_id}",
	table.Trace:           "GET 2.0/mlflow/traces/{request_id}/info",
	table.Issue:           "GET 3.0/mlflow/issues/{issue_id}",
	table.LabelSchema:     "GET 3.0/mlflow/label-schemas/get",
	table.ReviewQueue:     "GET 3.0/mlflow/review-queues/get",
	table.Job:             "GET 3.0/jobs/{job_id}",
	table.Secret:          "GET 3.0/mlflow/gateway/secrets/get",
	table.ModelDefinition: "GET 3.0/mlflow/gateway/model-definitions/get",
	table.Endpoint:        "GET 3.0/mlflow/gateway/endpoints/get",
	table.Guardrail:       "GET 3.0/mlflow/gateway/guardrails/get",
	table.Budget:          "GET 3.0/mlflow/gateway/budgets/get",
	table.Webhook:         "GET 2.0/mlflow/webhooks/{webhook_id}",
	table.Assessment:      "GET 3.0/mlflow/traces/{trace_id}/assessments/{assessment_id}",
	table.ScorerName:      "GET 3.0/mlflow/scorers/versions",
	table.OnlineScorer:    "GET 3.0/mlflow/scorers/versions",
	table.ScorerID:        "GET 3.0/mlflow/scorers/list",
}

// Without its lookup, mlgate refuses a request that the version would serve.
func TestEveryVersionHasTheLookupsThatItsRoutesNeed(t *testing.T) {
	for _, version := range versions {
		own := apiOf(t, version)
		for name, fields := range own {
			row := table.Named(name)
			if row == nil {
				continue // TestEveryRouteAndFieldHasItsPlace reports it.
			}
			for _, ref := range row.Refs {
				if lookup := lookups[ref.Kind]; lookup != "" && reads(fields, ref) && own[lookup] == nil {
					t.Errorf("MLflow %s lacks %s, the lookup for %q in %s", version, lookup, ref.Field, name)
				}
			}
		}
	}
}

func TestEveryRowAndRefIsMLflows(t *testing.T) {
	all := apiOf(t, versions...)
	for _, row := range table.Rows() {
		fields, ok := all[row.Name()]
		if !ok && rowsOfOthers[row.Name()] == "" && row.Name() != table.Namespaces { // That one is mlgate's own.
			t.Errorf("no MLflow has %s", row.Name())
		}
		for _, ref := range row.Refs {
			if !reads(fields, ref) {
				t.Errorf("no MLflow reads %q in %s", ref.Field, row.Name())
			}
		}
	}
}

func TestEveryHarmlessMarkIsNeeded(t *testing.T) {
	used := map[*excuse]map[string]bool{}
	for name, fields := range apiOf(t, versions...) {
		for field := range fields {
			if e := excuseFor(name, field); e != nil && looksLikeReference.MatchString(field) {
				if used[e] == nil {
					used[e] = map[string]bool{}
				}
				used[e][e.entryFor(field)] = true
			}
		}
	}
	for _, e := range harmless {
		assert.NotEmpty(t, e.reason)
		for _, entry := range e.fields {
			assert.Truef(t, used[e][entry], "%q is marked harmless in %s, where no MLflow has it", entry, e.rows)
		}
	}
}

func TestCheckFailsWithoutAnyOneRowOrRef(t *testing.T) {
	for name, fields := range apiOf(t, versions...) {
		assert.NotEmpty(t, gaps(name, nil, fields))
		row := table.Named(name)
		require.NotNil(t, row, name)
		for i, ref := range row.Refs {
			maimed := *row
			maimed.Refs = slices.Delete(slices.Clone(row.Refs), i, i+1)
			assert.Greaterf(t, len(gaps(name, &maimed, fields)), len(gaps(name, row, fields)),
				"the check would not miss %q in %s", ref.Field, name)
		}
	}
}

func TestEveryRouteMatchesItsOwnRow(t *testing.T) {
	for _, version := range versions {
		for _, r := range surfaceOf(t, version).Routes {
			path := twinPrefix.FindString(r.Path) + pathParam.ReplaceAllString(r.tablePath(), "x")
			if row := table.Match(r.Method, path); assert.NotNilf(t, row, "%s %s", r.Method, path) {
				assert.Equal(t, r.rowName(), row.Name())
			}
		}
	}
}

// A name can be spelled like a part of a route, and then the order of the routes decides.
func TestAmbiguousPathsGoWhereMLflowSendsThem(t *testing.T) {
	for _, version := range versions {
		routes := slices.DeleteFunc(slices.Clone(surfaceOf(t, version).Routes), func(r route) bool { return !r.InOrder })
		assert.Empty(t, misrouted(routes), "a route of MLflow %s, and a path of it that the table treats otherwise", version)
	}
}

// misrouted returns, by row name, a path that the table does not treat as the first of routes that matches it.
func misrouted(routes []route) map[string]string {
	patterns := make([]*regexp.Regexp, len(routes))
	for i, r := range routes {
		patterns[i] = regexp.MustCompile("^" + pathParam.ReplaceAllStringFunc(r.Path, func(param string) string {
			if strings.HasSuffix(param, "...}") {
				return ".*"
			}
			return "[^/]+"
		}) + "$")
	}
	words := []string{"x", "@x", "x/y", "tags", "versions", "aliases", "endpoints", "proxy", "x/tags/y", "x/versions/y"}
	wrong := map[string]string{}
	for _, r := range routes {
		for _, path := range fillings(r.Path, words) {
			row := table.Match(r.Method, path)
			for i, first := range routes {
				if first.Method != r.Method || !patterns[i].MatchString(path) {
					continue
				}
				if own := table.Named(first.rowName()); row == nil || own == nil || !treatedAlike(row, own) {
					wrong[first.rowName()] = path
				}
				break
			}
		}
	}
	return wrong
}

func treatedAlike(a, b *table.Row) bool {
	return a == b || a.Class == b.Class && a.Body == b.Body && slices.Equal(a.AnyOf, b.AnyOf) && len(a.Refs)+len(b.Refs) == 0
}

// fillings returns path with every choice of words for its parameters.
func fillings(path string, words []string) []string {
	at := pathParam.FindStringIndex(path)
	if at == nil {
		return []string{path}
	}
	var paths []string
	for _, word := range words {
		paths = append(paths, fillings(path[:at[0]]+word+path[at[1]:], words)...)
	}
	return paths
}

func TestEveryGraphQLFieldHasItsPlace(t *testing.T) {
	for _, version := range versions {
		s := surfaceOf(t, version)
		require.NotEmpty(t, s.Roots)
		for root, inputs := range s.Roots {
			row := table.GraphQLField(root)
			if slices.Contains(graphQLEchoes, root) {
				assert.Nil(t, row, root)
				continue
			}
			name, fields := root, map[string]bool{}
			for _, input := range inputs {
				fields[plain(input)] = true
			}
			if row != nil {
				name = row.Name()
			}
			assert.Empty(t, gaps(name, row, fields), "GraphQL's %s in MLflow %s", root, version)
		}
		assert.Subset(t, slices.Collect(maps.Keys(graphQLResolvers)), s.Resolvers, "MLflow %s", version)
	}
}
