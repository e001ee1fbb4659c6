package graphql_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/mlgate/mlgate/internal/graphql"
	"github.com/mlgate/mlgate/internal/jsontree"
)

func parse(query, variables string) (*graphql.Operation, error) {
	request := jsontree.NewObject()
	request.Set("query", jsontree.NewString(query))
	request.Set("variables", jsontree.NewString(variables))
	return graphql.Parse(request)
}

func request(o *graphql.Operation) []byte {
	var selections []graphql.Selection
	for _, f := range o.Fields {
		selections = append(selections, f.Selection())
	}
	return o.Request(selections)
}

const elaborate = `
	query Q($id: String = "1", $other: MlflowGetRunInput, $no: Boolean = false) @component(name: "x") {
		a: mlflowGetRun(input: {runId: $id}) { run { ...Info tags: info { runName } } }
		... on Query { b: mlflowGetRun(input: $other) { run { data @include(if: $no) { tags { key } } __typename } } }
		c: mlflowGetRun(input: {runId: "3"}) @skip(if: true) { run { __typename } }
	}
	fragment Info on MlflowRunExtension { info { runId } }`

func TestVariablesDefaultsAliasesAndFragments(t *testing.T) {
	o, err := parse(elaborate, `{"other": {"runUuid": "\"2"}}`)
	require.NoError(t, err)
	assert.JSONEq(t, `{
		"query": "query($f0:MlflowGetRunInput,$f1:MlflowGetRunInput){ f0:mlflowGetRun(input:$f0){run{info{runId runName } } } f1:mlflowGetRun(input:$f1){run{__typename } }}",
		"variables": {"f0": {"runId": "1"}, "f1": {"runUuid": "\"2"}}}`, string(request(o)))

	data, err := jsontree.Parse(`{"f0": {"run": {"info": {"runId": "1", "runName": "n", "unasked": 0}}}, "f1": null}`)
	require.NoError(t, err)
	shaped, err := o.Shape(data, func(int64) error { return nil })
	require.NoError(t, err)
	assert.JSONEq(t, `{"a": {"run": {"info": {"runId": "1"}, "tags": {"runName": "n"}}}, "b": null}`, string(shaped.Bytes()))
}

func TestParseRefuses(t *testing.T) {
	bomb := "{...f0}"
	for i := range 20 {
		bomb += fmt.Sprintf(" fragment f%d on Q{...f%d ...f%[2]d}", i, i+1)
	}
	for query, cause := range map[string]string{
		`{a} {b}`:                             "one query or mutation",
		`subscription {a}`:                    "one query or mutation",
		`{...f} fragment f on Q {...f}`:       "limit of 32",
		bomb + " fragment f20 on Q{a}":        "limit of 5000 selections",
		"{" + strings.Repeat("a ", 20000):     "limit of 15000 tokens",
		`{a(input: {x: 1}) a(input: {x: 2})}`: "two different fields",
		`{a(input: {x: 1, x: 2})}`:            "given twice",
		`{a(input: {}, input: {x: 2})}`:       "no argument input",
		`{a(input: {run__id: "1"})}`:          "not in camelCase",
		`{a {b(input: {})}}`:                  "no argument input",
		`{a(input: $x)}`:                      "not declared",
		`query($x: I = $x) {a(input: $x)}`:    "",
		`{a @skip(if: "yes")}`:                "needs a boolean",
		`{...missing}`:                        "not defined",
	} {
		_, err := parse(query, "{}")
		assert.ErrorContains(t, err, cause, "%.60s", query)
	}
	_, err := parse(`query($x: S) {a(input: {l: [$x, $x, $x]})}`, `{"x": "`+strings.Repeat("x", 400_000)+`"}`)
	assert.ErrorContains(t, err, "limit of 1048576 bytes")
}

func FuzzRequestHoldsOnlyWhatWasParsed(f *testing.F) {
	f.Add(elaborate, `{"other": {"runId": "2"}}`)
	f.Add(`mutation{a(input:{l:[1,2.5,null,"""x""",E]}){b}}`, `null`)
	f.Fuzz(func(t *testing.T, query, variables string) {
		o, err := parse(query, variables)
		if err != nil || len(o.Fields) == 0 {
			return
		}
		body, err := jsontree.ParseResponse(string(request(o)))
		require.NoError(t, err)
		doc, err := parser.ParseQuery(&ast.Source{Input: body.Get("query").Text()})
		require.NoError(t, err)
		require.Len(t, doc.Operations, 1)
		require.Len(t, doc.Operations[0].SelectionSet, len(o.Fields))
		for i, selection := range doc.Operations[0].SelectionSet {
			field, ok := selection.(*ast.Field)
			require.True(t, ok)
			require.Equal(t, o.Fields[i].Name, field.Name)
		}
	})
}
