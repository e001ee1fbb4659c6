package table_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/template"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/table"
)

var update = flag.Bool("update", false, "write docs/routes.md")

func TestRoutesPageIsCurrent(t *testing.T) {
	const file = "../../docs/routes.md"
	layout, err := template.ParseFiles("testdata/routes.md.tmpl")
	require.NoError(t, err)
	var want strings.Builder
	require.NoError(t, layout.Execute(&want, newPage(t)))
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(want.String()), 0o644))
	}
	got, err := os.ReadFile(file)
	require.NoError(t, err)
	if string(got) != want.String() {
		t.Error("docs/routes.md is stale. Run: go test ./internal/table -update")
	}
}

// answered are the rows that mlgate serves itself, wholly or in part.
var answered = []string{
	table.Page, table.Health, table.ServerInfo, table.Namespaces, table.Workspaces, table.Workspace,
	table.GetTelemetry, table.PostTelemetry, table.Deployments,
}

// An isolated row goes into the first section whose pattern its path matches.
var sections = []struct{ title, paths string }{
	{"Experiments", `mlflow/experiments/`},
	{"Runs and metrics", `mlflow/(runs|metrics)/`},
	{"Files", `mlflow/artifacts/|mlflow-artifacts/|^/get-artifact|upload-artifact`},
	{"Logged models", `mlflow/logged-models`},
	{"Models and prompts", `registered-models|model-versions`},
	{"Traces", `/traces|trace-artifact`},
	{"Evaluation datasets", `mlflow/datasets`},
	{"Scorers", `mlflow/(scorers?|genai)/`},
	{"Issues, label schemas and review queues", `mlflow/(issues|label-schemas|review-queues)`},
	{"Jobs", `/jobs`},
	{"AI gateway", `/gateway/`},
	{"Webhooks", `mlflow/webhooks`},
	{"MCP servers", `mlflow/mcp-servers`},
	{"Skills", `mlflow/skills`},
	{"GraphQL", `^/graphql`},
}

type page struct {
	Open, Refused []line
	Sections      []section
	GraphQL       map[string]string
	// Counts has the number of rows for each treatment.
	Counts map[string]int
}

type section struct {
	Title string
	Lines []line
}

type line struct{ Method, Path, Treatment, Permission, Details string }

func newPage(t *testing.T) page {
	t.Helper()
	p := page{GraphQL: table.GraphQLTwins, Counts: map[string]int{}}
	var patterns []*regexp.Regexp
	for _, s := range sections {
		p.Sections, patterns = append(p.Sections, section{Title: s.title}), append(patterns, regexp.MustCompile(s.paths))
	}
	for _, row := range table.Rows() {
		l := line{Method: row.Method, Path: row.Path, Treatment: treatment(row)}
		p.Counts[l.Treatment]++
		switch row.Class {
		case table.Refused:
			l.Details = row.Reason
			p.Refused = append(p.Refused, l)
		case table.Isolated:
			i := slices.IndexFunc(patterns, func(paths *regexp.Regexp) bool { return paths.MatchString(row.Path) })
			require.GreaterOrEqualf(t, i, 0, "%s is in no section", row.Name())
			l.Permission, l.Details = describeAnyOf(row.AnyOf), describeChecks(row)
			p.Sections[i].Lines = append(p.Sections[i].Lines, l)
		default:
			if l.Details = "MLflow"; slices.Contains(answered, row.Name()) {
				l.Details = "mlgate"
			}
			p.Open = append(p.Open, l)
		}
	}
	return p
}

func treatment(row *table.Row) string {
	if row.WorkspacesOnly {
		return "workspaces only"
	}
	return map[table.Class]string{
		table.Refused: "refused", table.Isolated: "isolated", table.Public: "public", table.SignedIn: "signed in",
	}[row.Class]
}

func describeAnyOf(anyOf []table.Permission) string {
	var text strings.Builder
	for i, permission := range anyOf {
		switch {
		case i == 0:
			fmt.Fprintf(&text, "`%s` %s", permission.Verb, permission.Resource)
		case permission.Verb == anyOf[i-1].Verb:
			fmt.Fprintf(&text, " or %s", permission.Resource)
		default:
			fmt.Fprintf(&text, "; or `%s` %s", permission.Verb, permission.Resource)
		}
	}
	return text.String()
}

func describeChecks(row *table.Row) string {
	var checks []string
	for _, ref := range row.Refs {
		checks = append(checks, fmt.Sprintf("`%s`: %s", ref.Field, describeRef(row, ref)))
	}
	if row.Effect != "" {
		checks = append(checks, "protected aliases, because it "+string(row.Effect))
	}
	switch {
	case row.Body == table.OTLP:
		checks = append(checks, "each span's trace, which may be new")
	case row.Body == table.GraphQL:
		checks = append(checks, "each root field, as the REST route below")
	case len(checks) == 0 && row.WorkspacesOnly:
		checks = append(checks, "the workspace")
	}
	for _, ref := range row.Response {
		what := string(ref.Kind)
		if ref.Prune {
			what = "other namespaces' entries are removed"
		}
		checks = append(checks, fmt.Sprintf("in the response, `%s`: %s", ref.Field, what))
	}
	return strings.Join(checks, "<br>")
}

func describeRef(row *table.Row, ref table.Ref) string {
	text := string(ref.Kind)
	if isSubject := ref.Field == row.Refs[0].Field; isSubject && ref.Verb != row.Verb || !isSubject && ref.Verb != access.Get {
		text += fmt.Sprintf(", needs `%s`", ref.Verb)
	}
	if ref.MayBeNew {
		text += ", which may be new"
	}
	if ref.MayDangle {
		text += ", which need not exist"
	}
	if ref.Awaited {
		text += ", which may not have arrived yet"
	}
	return text + map[table.Absent]string{
		table.DefaultExperiment: "; if absent, the namespace's default",
		table.Nothing:           "; if absent, none",
		table.Everything:        "; required in tags mode",
	}[ref.Absent]
}
