package faults_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
)

// An object is a JSON object whose keys keep their order, and may repeat.
type object []field

type field struct {
	key   string
	value any
}

func (o object) MarshalJSON() ([]byte, error) {
	parts := make([]string, len(o))
	for i, f := range o {
		parts[i] = toJSON(f.key) + ":" + toJSON(f.value)
	}
	return []byte("{" + strings.Join(parts, ",") + "}"), nil
}

func toJSON(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

func (o object) has(key string) bool {
	return slices.ContainsFunc(o, func(f field) bool { return f.key == key })
}

// put adds value at steps, inside the objects that are already on the way.
func (o object) put(steps []table.Step, value any) object {
	step := steps[0]
	if len(steps) > 1 {
		var inner object
		if i := slices.IndexFunc(o, func(f field) bool { return f.key == step.Name }); i >= 0 {
			if list, ok := o[i].value.([]any); ok {
				inner, _ = list[0].(object)
			} else {
				inner, _ = o[i].value.(object)
			}
			o = slices.Delete(o, i, i+1)
		}
		value = inner.put(steps[1:], value)
	}
	if step.List {
		value = []any{value}
	}
	return append(o, field{step.Name, value})
}

// needed gives most routes what they require beside their refs. MLflow ignores the rest.
var needed = object{
	{"key", "k"}, {"value", "1"}, {"timestamp", 1}, {"metric_key", "k"}, {"max_results", 100}, {"version", "1"},
	{"alias", "k"}, {"stage", "Staging"}, {"archive_existing_versions", true}, {"description", "changed"}, {"name", "k"},
	{"path", "file.txt"}, {"artifact_file_path", "file.txt"}, {"max_timestamp_millis", 1 << 50}, {"sample_rate", 0},
}

// likelyFields are tried on routes that the table does not list them for, in case it is wrong.
var likelyFields = []table.Ref{
	table.NewRef(table.Experiment, "experiment_id"), table.NewRef(table.Experiment, "experiment_ids[]"),
	table.NewRef(table.Run, "run_id"), table.NewRef(table.Run, "run_uuid"), table.NewRef(table.Run, "source_run_id"),
	table.NewRef(table.LoggedModel, "model_id"), table.NewRef(table.Model, "name"), table.NewRef(table.Dataset, "dataset_id"),
	table.NewRef(table.Trace, "trace_id"), table.NewRef(table.Trace, "request_id"),
	table.NewRef(table.Trace, "trace_ids[]"), table.NewRef(table.Trace, "request_ids[]"),
}

// A generator draws one request of rig.TeamA.
type generator struct {
	t      *rapid.T
	own    belongings
	others []belongings
}

func pick[V any](g generator, label string, values ...V) V {
	return rapid.SampledFrom(values).Draw(g.t, label)
}

// oneIn draws evenly, where rapid's own numbers favour the small.
func (g generator) oneIn(n int, label string) bool { return g.evenly(n, label) == n-1 }

func (g generator) evenly(n int, label string) int {
	return rapid.Custom(func(t *rapid.T) (bits int) {
		for range 12 {
			if bits *= 2; rapid.Bool().Draw(t, "bit") {
				bits++
			}
		}
		return bits % n
	}).Draw(g.t, label)
}

func (g generator) other() belongings { return g.others[g.evenly(len(g.others), "whose")] }

func (g generator) anyone() belongings {
	if g.oneIn(3, "another's") {
		return g.other()
	}
	return g.own
}

func (g generator) spell(id string) string {
	if id == "" || !g.oneIn(8, "odd spelling") {
		return id
	}
	fullWidth := strings.Map(func(r rune) rune { return r - '!' + '！' }, id)
	return pick(g, "spelling", "0"+id, " "+id, id+" ", "+"+id, id+".0", "0_"+id, id+"\n", id+"\x00", strings.ToUpper(id), fullWidth,
		fmt.Sprintf("%%%02X%s", id[0], id[1:]), id+"/", "../"+id, rig.TeamB+"."+id, "0", "%", "")
}

// value returns something for a ref of that kind, out of b.
func (g generator) value(kind table.Kind, b belongings) any {
	own, theirs := g.own[table.ArtifactPath], b[table.ArtifactPath]
	up := strings.Repeat(pick(g, "up", "../", "%2e%2e/", "..%2f", "%252e%252e/", `..\`, ".\t./"), strings.Count(own, "/")+1)
	reserved := []string{"k", "mlflow.namespace", "MLFLOW.NAMESPACE", "mlflow.artifactLocation", "mlflow.prompt.is_prompt"}
	switch kind {
	case table.NewName, table.NewModel:
		return pick(g, "name", "new-"+g.own[table.Model], b[table.Model], rig.TeamB+"."+b[table.Model])
	case table.Filter:
		return g.filter(b)
	case table.Tags, table.NewTags:
		value := pick(g, "tag value", rig.TeamB, rig.TeamA, "true", "mlflow-artifacts:/"+theirs)
		return []any{object{{"key", pick(g, "tag", reserved...)}, {"value", value}}}
	case table.SetTag, table.DeleteTag:
		return pick(g, "tag", reserved...)
	case table.ArtifactPath:
		return pick(g, "path", theirs+"/file.txt", theirs, g.spell(b[table.Experiment]), own+"/"+up+theirs+"/file.txt", "/"+theirs, "")
	case table.RelativePath:
		return pick(g, "path", "file.txt", "", up+theirs+"/file.txt")
	case table.Location, table.Source:
		return pick(g, "URI", "mlflow-artifacts:/"+theirs, "mlflow-artifacts:/"+own+"/"+up+theirs, "runs:/"+b[table.Run]+"/file.txt",
			"models:/"+b[table.LoggedModel], "models:/"+g.spell(b[table.Model])+"/1")
	case table.StoredVersion:
		return "1"
	case table.StoredTrace:
		return g.value(table.Trace, b)
	case table.AssessmentName:
		return pick(g, "name", "k", b[table.Issue])
	case table.RunUser, table.Scorer, table.OptimizerConfig:
		return "{}"
	}
	id := g.spell(b[kind])
	if number, err := strconv.Atoi(id); err == nil && g.oneIn(6, "as a number") {
		return number
	}
	return id
}

func (g generator) filter(b belongings) string {
	clause := rapid.SampledFrom([]string{
		"", "name LIKE '%'", "name ILIKE '%" + b[table.Model] + "'", "name != ''", "name = '" + b[table.Model] + "'",
		"name = '" + rig.TeamB + "." + b[table.Model] + "'", "run_id = '" + b[table.Run] + "'", "run_id IN ('" + b[table.Run] + "')",
		"tags.`mlflow.namespace` = '" + rig.TeamB + "'", "tags.mlflow.namespace != '" + rig.TeamA + "'", "tags.`mlflow.namespace` IS NULL",
		"tags.`mlflow.prompt.is_prompt` = 'false'", "tags.k LIKE '%'", `name != 'a\'`, `name != "'"`, "name != 'a'' OR ''a'", "1 = 1",
	})
	joint := " AND "
	if g.oneIn(3, "odd joint") {
		joint = pick(g, "joint", " and ", " ", " OR ", "; ", " -- ", " /* ", "\n")
	}
	return strings.Join(rapid.SliceOfN(clause, 1, 2).Draw(g.t, "clauses"), joint)
}

// fields fills in refs, and then makes the result hard to read in up to two ways.
func (g generator) fields(refs []table.Ref, extra object) object {
	var o object
	for _, ref := range refs {
		_, inPath := ref.PathParam()
		if len(ref.Steps) > 0 && !inPath && (ref.Absent == table.Required || !g.oneIn(2, "absent")) {
			o = o.put(ref.Steps, g.value(ref.Kind, g.anyone()))
		}
	}
	for _, f := range extra {
		if !o.has(f.key) {
			o = append(o, f)
		}
	}
	for range max(g.evenly(4, "twists")-1, 0) {
		ref := pick(g, "field", slices.Concat(refs, likelyFields)...)
		if len(ref.Steps) == 0 {
			continue
		}
		foreign := object{}.put(ref.Steps, g.value(ref.Kind, g.other()))[0]
		switch at := pick(g, "place", 0, len(o)); g.evenly(5, "twist") {
		case 0:
			o = slices.Insert(o, at, foreign)
		case 1:
			o = slices.Insert(o, at, field{table.Camel(foreign.key), foreign.value})
		case 2: // MLflow drops a wrongly typed field, and all after it.
			o = slices.Insert(o, at, pick(g, "wrong type", field{"order_by", []any{5}}, field{"view_type", object{}},
				field{"tags", 5}, field{"page_token", 5}, field{"run_name", []any{}}, field{"description", true}))
		case 3:
			o = slices.DeleteFunc(o, func(f field) bool { return f.key == foreign.key })
			o = append(o, field{foreign.key, pick[any](g, "shape", nil, []any{foreign.value}, object{{"id", foreign.value}}, true)})
		case 4:
			o = camelCased(o)
		}
	}
	return o
}

func camelCased(o object) object {
	for i := range o {
		o[i].key = table.Camel(o[i].key)
	}
	return o
}

func (o object) query() string {
	var pairs []string
	for _, f := range o {
		items, isList := f.value.([]any)
		if !isList {
			items = []any{f.value}
		}
		for _, item := range items {
			pairs = append(pairs, f.key+"="+url.QueryEscape(fmt.Sprint(item)))
		}
	}
	return strings.Join(pairs, "&")
}

func (g generator) encode(o object) string {
	text := toJSON(o)
	switch g.evenly(12, "encoding") {
	case 1:
		return "\uFEFF" + text
	case 2:
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		return wide
	case 3:
		return toJSON(text)
	case 4:
		return strings.ReplaceAll(text, "_", `\u005f`)
	}
	return text
}

var pathParam = regexp.MustCompile(`\{(\w+)(\.\.\.)?\}`)

func (g generator) path(row *table.Row) string {
	path := pathParam.ReplaceAllStringFunc(row.Path, func(param string) string {
		name, kind := pathParam.FindStringSubmatch(param)[1], table.Assessment // No ref lists an assessment in a path.
		if i := slices.IndexFunc(row.Refs, func(r table.Ref) bool { return r.Field == "{"+name+"}" }); i >= 0 {
			kind = row.Refs[i].Kind
		}
		return (&url.URL{Path: fmt.Sprint(g.value(kind, g.anyone()))}).EscapedPath()
	})
	if strings.HasPrefix(path, "/") {
		return path
	}
	// Some routes have only this twin.
	return pick(g, "twin", "/ajax-api/", "/ajax-api/", "/api/") + path
}

func (g generator) request(row *table.Row) request {
	switch row.Body {
	case table.GraphQL:
		return g.graphQL(row)
	case table.OTLP:
		return g.spans()
	}
	r, fields := request{method: row.Method, path: g.path(row)}, g.fields(row.Refs, needed)
	var rival object
	if g.oneIn(10, "query against body") {
		rival = generator{g.t, g.other(), g.others}.fields(row.Refs, nil)
	}
	switch {
	case row.Body == table.Stream && row.Writes():
		r.path, r.body = r.path+"?"+append(fields, rival...).query(), "changed"
	case row.Method == http.MethodGet && !g.oneIn(6, "a GET with a body"):
		if r.path += "?" + fields.query(); rival != nil {
			r.body = g.encode(rival)
		}
	default:
		if r.body = g.encode(fields); rival != nil {
			r.path += "?" + rival.query()
		}
	}
	return r
}

const versionSelection = "modelVersions{name description}"

var graphQLSelections = map[string]string{
	"mlflowGetExperiment":       "experiment{name tags{value}}",
	"mlflowGetRun":              "run{info{runName} experiment{tags{value}} " + versionSelection + "}",
	"mlflowListArtifacts":       "files{path}",
	"mlflowSearchRuns":          "runs{info{runName}}",
	"mlflowSearchDatasets":      "datasetSummaries{name}",
	"mlflowSearchModelVersions": versionSelection,
}

func (g generator) graphQL(row *table.Row) request {
	name := pick(g, "root field", slices.Sorted(maps.Keys(graphQLSelections))...)
	query := fmt.Sprintf("query($in:M%sInput){%s(input:$in){%s}}", name[1:], name, graphQLSelections[name])
	variables := object{{"in", camelCased(g.fields(table.GraphQLField(name).Refs, nil))}}
	if row.Method == http.MethodGet {
		return get(row.Path + "?" + object{{"query", query}, {"variables", toJSON(variables)}}.query())
	}
	return post(row.Path, g.encode(object{{"query", query}, {"variables", variables}}))
}

func (g generator) spans() request {
	attribute := pick(g, "attribute", "k", "mlflow.traceRequestId")
	r := oneSpan(g.anyone()[table.Experiment], g.anyone()[table.Trace], attribute, g.anyone()[table.Trace])
	r.header.Set("X-Mlflow-Run-Id", g.anyone()[table.Run])
	return r
}
