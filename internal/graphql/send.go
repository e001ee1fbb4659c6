package graphql

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// TypeName is the one root field that reads no data.
const TypeName = "__typename"

// A Selection is what MLflow is asked for below a field: each name once, with no alias.
// The response then has the shape of the schema, whatever the client wrote.
type Selection map[string]Selection

// Selection returns what the client selects below f.
func (f *Field) Selection() Selection {
	s := Selection{}
	s.merge(f)
	return s
}

func (s Selection) merge(f *Field) {
	for _, child := range f.children {
		s.Add(child.Name).merge(child)
	}
}

// Add selects the field at path, and returns its selection.
func (s Selection) Add(path ...string) Selection {
	for _, name := range path {
		if s[name] == nil {
			s[name] = Selection{}
		}
		s = s[name]
	}
	return s
}

func (s Selection) write(b *strings.Builder) {
	if len(s) == 0 {
		return
	}
	b.WriteString("{")
	for _, name := range slices.Sorted(maps.Keys(s)) {
		b.WriteString(name)
		s[name].write(b)
		b.WriteString(" ")
	}
	b.WriteString("}")
}

// Key returns the key in MLflow's response of the i-th root field.
func Key(i int) string { return fmt.Sprintf("f%d", i) }

// Only returns the operation with just its i-th root field. The two share that field's input.
func (o *Operation) Only(i int) *Operation { return &Operation{o.kind, o.Fields[i : i+1]} }

// Request returns the body that asks MLflow for each root field with its selection.
// Inputs travel as variables, so that nobody's text becomes part of the query.
func (o *Operation) Request(selections []Selection) []byte {
	var declared []string
	var fields strings.Builder
	variables := jsontree.NewObject()
	for i, f := range o.Fields {
		key := Key(i)
		fmt.Fprintf(&fields, " %s:%s", key, f.Name)
		if f.Name == TypeName {
			continue
		}
		declared = append(declared, fmt.Sprintf("$%s:%s%sInput", key, strings.ToUpper(f.Name[:1]), f.Name[1:]))
		fmt.Fprintf(&fields, "(input:$%s)", key)
		selections[i].write(&fields)

		// The checks have spelled their fields in snake_case, which GraphQL does not take.
		for j, m := range f.Input.Members() {
			f.Input.Members()[j].Key = table.Camel(m.Key)
		}
		variables.Set(key, f.Input)
	}
	query := string(o.kind)
	if len(declared) > 0 {
		query += "(" + strings.Join(declared, ",") + ")"
	}
	return jsontree.NewObject(
		jsontree.Member{Key: "query", Value: jsontree.NewString(query + "{" + fields.String() + "}")},
		jsontree.Member{Key: "variables", Value: variables},
	).Bytes()
}
