package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	rows = compile(slices.Concat(
		serverRows, experimentRows, runRows, artifactRows, loggedModelRows, registryRows,
		traceRows, datasetRows, scorerRows, reviewRows, jobRows,
		gatewayRows, gatewayCallRows, webhookRows, mcpRows, skillRows(),
	))
	byName, exact, patterned = index(rows)
)

// Rows returns every row. Do not modify them.
func Rows() []*Row { return rows }

// Named returns the row with that [Row.Name], or nil.
func Named(name string) *Row { return byName[name] }

// Match returns the row that MLflow would route a request to, or nil. Like MLflow, it
// goes by the decoded path.
func Match(method, path string) *Row {
	row := match(method, path)
	// The SDK does not escape a file's name, so "loss%10.txt" and "50%accuracy.txt" arrive as odd
	// bytes. Package artifacts reads those as MLflow does.
	if row != nil && (IsPlain(path) || strings.HasSuffix(row.Path, "{artifact_path...}") && !hasDotSegment(path)) {
		return row
	}
	return nil
}

func match(method, path string) *Row {
	key, ok := twinKey(path)
	if !ok {
		return nil
	}
	if row := exact[route{method, key}]; row != nil {
		return row
	}
	for _, row := range patterned {
		if row.Method == method && strings.HasPrefix(key, row.prefix) && row.pattern.MatchString(key) {
			return row
		}
	}
	return nil
}

// Param returns where a parameter lies in a path that matches r, as path[start:end].
func (r *Row) Param(path, name string) (start, end int) {
	key, _ := twinKey(path)
	offset, at := len(path)-len(key), r.pattern.FindStringSubmatchIndex(key)
	i := r.pattern.SubexpIndex(name)
	return offset + at[2*i], offset + at[2*i+1]
}

// IsPlain reports whether every hop on the way to MLflow takes path for the same route:
// it has no dot segment to resolve and no control character to strip.
func IsPlain(path string) bool {
	return !hasDotSegment(path) && utf8.ValidString(path) && !strings.ContainsFunc(path, unicode.IsControl)
}

func hasDotSegment(path string) bool {
	for segment := range strings.SplitSeq(path, "/") {
		if segment == "." || segment == ".." {
			return true
		}
	}
	return false
}

// twinKey returns path as a row spells it.
func twinKey(path string) (string, bool) {
	for _, prefix := range []string{"/api/", "/ajax-api/"} {
		if key, ok := strings.CutPrefix(path, prefix); ok {
			return key, !strings.HasPrefix(key, "/")
		}
	}
	return path, strings.HasPrefix(path, "/")
}

type route struct{ method, path string }

var (
	quotedWideParam = regexp.MustCompile(`\\\{(\w+)(?:\\\.){3}\\\}`)
	quotedParam     = regexp.MustCompile(`\\\{(\w+)\\\}`)
)

func compile(written []Row) []*Row {
	compiled := make([]*Row, len(written))
	for i := range written {
		row := &written[i]
		row.name = row.Method + " " + row.Path
		if prefix, _, ok := strings.Cut(row.Path, "{"); ok {
			pattern := quotedWideParam.ReplaceAllString(regexp.QuoteMeta(row.Path), `(?P<$1>.*)`)
			pattern = quotedParam.ReplaceAllString(pattern, `(?P<$1>[^/]+)`)
			row.prefix, row.pattern = prefix, regexp.MustCompile("(?s)^"+pattern+"$")
		}
		compiled[i] = row
	}
	return compiled
}

func index(rows []*Row) (byName map[string]*Row, exact map[route]*Row, patterned []*Row) {
	byName, exact = map[string]*Row{}, map[route]*Row{}
	for _, row := range rows {
		byName[row.name] = row
		if row.pattern == nil {
			exact[route{row.Method, row.Path}] = row
		} else {
			patterned = append(patterned, row)
		}
	}
	return byName, exact, patterned
}
