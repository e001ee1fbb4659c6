package table_test

import (
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/table"
)

var matches = []struct{ method, path, want string }{
	{"GET", "/api/2.0/mlflow/runs/get", "2.0/mlflow/runs/get"},
	{"GET", "/ajax-api/2.0/mlflow/runs/get", "2.0/mlflow/runs/get"},
	{"GET", "/api/3.0/mlflow/traces/get", "3.0/mlflow/traces/get"},
	{"GET", "/api/3.0/mlflow/traces/gets", "3.0/mlflow/traces/{trace_id}"},
	{"GET", "/api/2.0/mlflow-artifacts/artifacts/1/a b/é%2F", "2.0/mlflow-artifacts/artifacts/{artifact_path...}"},
	{"GET", "/api/3.0/mlflow/mcp-servers/a/b/versions", "3.0/mlflow/mcp-servers/{name...}/versions"},
	{"GET", "/api/3.0/mlflow/skills/@a/versions", "3.0/mlflow/skills/@{organization}/{name}"},

	{"POST", "/api/2.0/mlflow/runs/get", ""},
	{"get", "/api/2.0/mlflow/runs/get", ""},
	{"GET", "2.0/mlflow/runs/get", ""},
	{"GET", "/2.0/mlflow/runs/get", ""},
	{"GET", "/API/2.0/mlflow/runs/get", ""},
	{"GET", "/api/2.0/mlflow/runs/get/", ""},
	{"GET", "/api/2.0/mlflow//runs/get", ""},
	{"GET", "/api//health", ""},
	{"GET", "/api/3.0/mlflow/traces/", ""},
	{"GET", "/api/3.0/mlflow/traces/a\n", ""},
	{"GET", "/api/3.0/mlflow/traces/\xff", ""},
	{"GET", "/static-files/../api/2.0/mlflow/runs/get", ""},
	{"GET", "/api/2.0/mlflow-artifacts/artifacts/1/./a", ""},
	{"GET", "", ""},
}

func TestMatch(t *testing.T) {
	for _, tt := range matches {
		var got string
		if row := table.Match(tt.method, tt.path); row != nil {
			got = row.Path
		}
		assert.Equalf(t, tt.want, got, "%s %q", tt.method, tt.path)
	}
}

func TestMatchAgreesWithBruteForce(t *testing.T) {
	for _, row := range table.Rows() {
		for _, value := range []string{"x", "", "a/b", "@a", "versions", "a/tags/b", "search", ".."} {
			for _, address := range addresses(row, value) {
				checkMatch(t, row.Method, address)
				checkMatch(t, http.MethodDelete, address+"/x")
			}
			if !strings.Contains(row.Path, "{") {
				break
			}
		}
	}
}

func FuzzMatch(f *testing.F) {
	for _, tt := range matches {
		f.Add(tt.method, tt.path)
	}
	f.Fuzz(func(t *testing.T, method, address string) {
		if len(address) < 200 { // Brute force is slow.
			checkMatch(t, method, address)
		}
	})
}

func checkMatch(t *testing.T, method, address string) {
	t.Helper()
	row := table.Match(method, address)
	require.Samef(t, bruteForce(method, address), row, "%s %q", method, address)
	if row == nil {
		return
	}
	// No hop that resolves dots can lead it out of its route.
	require.Equal(t, strings.FieldsFunc(address, isSlash), strings.FieldsFunc(path.Clean(address), isSlash))
	rebuilt := param.ReplaceAllStringFunc(row.Path, func(p string) string {
		start, end := row.Param(address, strings.Trim(p, "{.}"))
		return address[start:end]
	})
	require.Contains(t, []string{rebuilt, "/api/" + rebuilt, "/ajax-api/" + rebuilt}, address)
}

func isSlash(r rune) bool { return r == '/' }

// bruteForce tries every row, with neither an index nor a regular expression.
func bruteForce(method, address string) *table.Row {
	var found *table.Row
	for _, row := range table.Rows() {
		prefixes := []string{"/api/", "/ajax-api/"}
		if row.Path[0] == '/' {
			prefixes = []string{""}
		}
		serves := row.Method == method && slices.ContainsFunc(prefixes, func(prefix string) bool {
			rest, ok := strings.CutPrefix(address, prefix)
			return ok && fits(row.Path, rest)
		})
		if serves && table.IsPlain(address) && (found == nil || !strings.Contains(row.Path, "{")) {
			found = row
		}
	}
	return found
}

func fits(pattern, text string) bool {
	literal, rest, hasParam := strings.Cut(pattern, "{")
	text, ok := strings.CutPrefix(text, literal)
	if !ok || !hasParam {
		return ok && text == ""
	}
	name, rest, _ := strings.Cut(rest, "}")
	for n := range len(text) + 1 {
		if (strings.HasSuffix(name, "...") || n > 0 && !strings.Contains(text[:n], "/")) && fits(rest, text[n:]) {
			return true
		}
	}
	return false
}
