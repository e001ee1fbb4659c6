package table_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/internal/table"
)

var param = regexp.MustCompile(`\{(\w+)(\.\.\.)?\}`)

// addresses returns where a row is served, with value for each parameter.
func addresses(row *table.Row, value string) []string {
	path := param.ReplaceAllLiteralString(row.Path, value)
	if strings.HasPrefix(path, "/") {
		return []string{path}
	}
	return []string{"/api/" + path, "/ajax-api/" + path}
}

func TestNoRowHidesAnother(t *testing.T) {
	for _, row := range table.Rows() {
		assert.Samef(t, row, table.Named(row.Name()), "two rows are named %s", row.Name())
		for _, path := range addresses(row, "x") {
			assert.Samef(t, row, table.Match(row.Method, path), "%s does not get %s", row.Name(), path)
		}
	}
}

func TestRowsSayAllThatTheirClassNeeds(t *testing.T) {
	for _, row := range table.Rows() {
		assert.Equalf(t, row.Class == table.Refused || row.WorkspacesOnly, row.Reason != "", "the reason of %s", row.Name())
		assert.Equalf(t, row.Class == table.Refused, row.Closed(true) != nil, "%s with workspaces", row.Name())
		assert.Equalf(t, row.Reason != "", row.Closed(false) != nil, "%s by tags", row.Name())
		if row.Class == table.Isolated {
			assert.Containsf(t, row.AnyOf, table.Permission{Verb: row.Verb, Resource: row.Resource}, "the permissions of %s", row.Name())
			continue
		}
		assert.Emptyf(t, slices.Concat(row.Refs, row.Response), "nothing checks the refs of %s", row.Name())
		assert.Emptyf(t, row.AnyOf, "the permissions of %s", row.Name())
	}
}

// Without workspaces, only its refs keep a row inside a namespace.
func TestEveryIsolatedRowIsConfined(t *testing.T) {
	for _, row := range table.Rows() {
		if row.Class == table.Isolated && !row.WorkspacesOnly && row.Body != table.GraphQL {
			prunes := slices.ContainsFunc(row.Response, func(ref table.Ref) bool { return ref.Prune })
			assert.Truef(t, len(row.Refs) > 0 || prunes && !row.Writes(), "nothing confines %s", row.Name())
		}
	}
}

func TestRefsFitTheirRows(t *testing.T) {
	for _, row := range table.Rows() {
		for _, ref := range row.Refs {
			if name, ok := ref.PathParam(); ok {
				assert.Regexpf(t, `\{`+name+`(\.\.\.)?\}`, row.Path, "%s has no %s", row.Name(), ref.Field)
			}
			assert.NotEmptyf(t, ref.Verb, "%s of %s needs no permission", ref.Field, row.Name())
			assert.Falsef(t, ref.Alters && !row.Writes(), "%s is a read, but alters %s", row.Name(), ref.Field)
			assert.Falsef(t, row.Body == table.Stream && len(ref.Steps) > 1, "a query cannot hold %s of %s", ref.Field, row.Name())
		}
		for _, ref := range row.Response {
			assert.Falsef(t, ref.Prune && !ref.Steps[0].List, "%s of %s is in no list", ref.Field, row.Name())
		}
		assert.Falsef(t, row.Proves && (row.Writes() || len(row.Refs) != 1), "%s would reach MLflow unchecked", row.Name())
		assert.Falsef(t, row.Reveals.Kind != "" && len(row.Response) > 0, "the response of %s is not streamed", row.Name())
		for _, ref := range row.Response { // A long list is checked in parts.
			assert.Equalf(t, row.Response[0].Steps[0], ref.Steps[0], "the response of %s", row.Name())
		}
		assert.Falsef(t, row.Body == table.Stream && len(row.Response) > 0, "the response of %s passes unread", row.Name())
	}
}

// MLflow drops all that follows a field it cannot parse. The gate sends refs in the row's
// order and vouches only for strings, so a bad object must find nothing after it that matters.
func TestStringsComeBeforeObjects(t *testing.T) {
	for _, row := range table.Rows() {
		var object string
		for _, ref := range row.Refs {
			holdsObjects := len(ref.Steps) > 1 || ref.Kind == table.Tags || ref.Kind == table.NewTags
			// New tags carry the namespace, so they must not be lost either.
			if object != "" && (!holdsObjects || ref.Kind == table.NewTags) {
				t.Errorf("in %s, %s must come before %s", row.Name(), ref.Field, object)
			}
			if holdsObjects {
				object = ref.Field
			}
		}
	}
}

func TestTheGatesOwnRowsExist(t *testing.T) {
	for _, name := range answered {
		assert.NotNil(t, table.Named(name), name)
	}
}

// A GraphQL field is checked from its input alone, and never changes anything.
func TestGraphQLFieldsAreReadsOfTheMessage(t *testing.T) {
	for field, twin := range table.GraphQLTwins {
		row := table.GraphQLField(field)
		if !assert.NotNil(t, row, twin) {
			continue
		}
		assert.False(t, row.Writes(), field)
		assert.Subset(t, table.Named("POST /graphql").AnyOf, row.AnyOf, field)
		for _, ref := range row.Refs {
			assert.NotRegexp(t, `^(\{|header:)`, ref.Field, field)
		}
	}
	assert.Nil(t, table.GraphQLField("__schema"))
}

func TestNewRef(t *testing.T) {
	for field, want := range map[string][]table.Step{
		"run_id":             {{Name: "run_id", Camel: "runId"}},
		"{model_id}":         {{Name: "model_id", Camel: "modelId"}},
		"metrics[].model_id": {{Name: "metrics", Camel: "metrics", List: true}, {Name: "model_id", Camel: "modelId"}},
		"header:X-Run":       nil,
	} {
		assert.Equal(t, want, table.NewRef(table.Run, field).Steps, field)
	}
}
