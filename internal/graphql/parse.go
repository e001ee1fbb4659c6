// Package graphql reduces a GraphQL request to plain fields with literal inputs, writes
// those out as the query that MLflow gets, and shapes MLflow's response as the client asked.
//
// It needs no schema because MLflow's has no interfaces or unions, and only root fields
// take arguments.
package graphql

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// Limits on a query. MLflow's own are lower.
const (
	MaxBytes  = 100 << 10
	MaxTokens = 15_000
	MaxDepth  = 32
	// MaxSelections counts fields, fragments and directives, after fragments are expanded.
	MaxSelections = 5_000
	MaxRootFields = 25
)

// ErrLimit is in the error for a request that is over one of them.
var ErrLimit = errors.New("limit")

// An Operation is a query or a mutation.
type Operation struct {
	kind   ast.Operation
	Fields []*Field
}

// A Field is a selected field, with everything selected below it.
type Field struct {
	Name string
	// Input is the argument of a root field: an object.
	Input *jsontree.Value

	key      string // in the response: the alias, else Name
	children []*Field
}

// Parse reads the fields query, variables and operationName of a request.
func Parse(request *jsontree.Value) (*Operation, error) {
	query := request.Get("query").Text()
	if len(query) > MaxBytes {
		return nil, fmt.Errorf("its query is over the %w of %d bytes", ErrLimit, MaxBytes)
	}
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: query}, MaxTokens)
	if err != nil && strings.Contains(err.Error(), "token limit") { // The parser has no type for it.
		return nil, fmt.Errorf("its query is over the %w of %d tokens", ErrLimit, MaxTokens)
	} else if err != nil {
		return nil, err
	}
	chosen := doc.Operations.ForName(request.Get("operationName").Text())
	if chosen == nil || chosen.Name == "" && len(doc.Operations) > 1 || chosen.Operation == ast.Subscription {
		return nil, errors.New("it must hold one query or mutation, or name one in operationName")
	}
	variables := request.Get("variables")
	if variables.Kind() == jsontree.String { // As they are in a GET.
		if variables, err = jsontree.Parse(variables.Text()); err != nil {
			return nil, fmt.Errorf("variables: %w", err)
		}
	}
	e := expander{fragments: doc.Fragments, variables: declare(chosen.VariableDefinitions, variables)}
	var root Field
	if err := e.expand(&root, chosen.SelectionSet, 0); err != nil {
		return nil, err
	}
	if len(root.children) > MaxRootFields {
		return nil, fmt.Errorf("it is over the %w of %d root fields", ErrLimit, MaxRootFields)
	}
	return &Operation{chosen.Operation, root.children}, nil
}

type expander struct {
	fragments  ast.FragmentDefinitionList
	variables  map[string]*variable
	selections int
	// inputBytes bounds what one large variable, used many times, can grow into.
	inputBytes int
}

// expand adds what set selects to parent. A fragment counts as a level, which ends cycles.
func (e *expander) expand(parent *Field, set ast.SelectionSet, depth int) error {
	if depth > MaxDepth {
		return fmt.Errorf("it is nested deeper than the %w of %d", ErrLimit, MaxDepth)
	}
	for _, selection := range set {
		into, below, err := e.enter(parent, selection)
		if err == nil {
			err = e.expand(into, below, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// enter returns what a selection selects in turn, and the field that it does so for.
func (e *expander) enter(parent *Field, selection ast.Selection) (*Field, ast.SelectionSet, error) {
	switch s := selection.(type) {
	case *ast.Field:
		if skip, err := e.skips(s.Directives); skip || err != nil {
			return nil, nil, err
		}
		field, err := e.field(parent, s)
		return field, s.SelectionSet, err
	case *ast.InlineFragment:
		if skip, err := e.skips(s.Directives); skip || err != nil {
			return nil, nil, err
		}
		return parent, s.SelectionSet, nil
	case *ast.FragmentSpread:
		if skip, err := e.skips(s.Directives); skip || err != nil {
			return nil, nil, err
		}
		if fragment := e.fragments.ForName(s.Name); fragment != nil {
			return parent, fragment.SelectionSet, nil
		}
		return nil, nil, fmt.Errorf("the fragment %.80s is not defined", s.Name)
	}
	return nil, nil, fmt.Errorf("a selection is of the unknown type %T", selection)
}

// field returns the child of parent that s selects, merging a key that is selected twice.
func (e *expander) field(parent *Field, s *ast.Field) (*Field, error) {
	field := &Field{Name: s.Name, key: s.Alias, Input: jsontree.NewObject()}
	for i, argument := range s.Arguments {
		if isRoot := parent.Name == ""; i > 0 || argument.Name != "input" || !isRoot {
			return nil, fmt.Errorf("the field %.80s has no argument %.80s", s.Name, argument.Name)
		}
		input, err := e.value(argument.Value, 0)
		switch {
		case err != nil:
			return nil, err
		case input.Kind() == jsontree.Object:
			// Otherwise "run__id" would pass the checks unseen, and be sent as "runId".
			if slices.ContainsFunc(input.Members(), func(m jsontree.Member) bool { return strings.Contains(m.Key, "_") }) {
				return nil, fmt.Errorf("the input of %.80s has a field that is not in camelCase", s.Name)
			}
			field.Input = input
		case input.Kind() != jsontree.Null:
			return nil, fmt.Errorf("the input of %.80s must be an object", s.Name)
		}
	}
	i := slices.IndexFunc(parent.children, func(f *Field) bool { return f.key == field.key })
	if i < 0 {
		parent.children = append(parent.children, field)
		return field, nil
	}
	earlier := parent.children[i]
	if earlier.Name != field.Name || !slices.Equal(earlier.Input.Bytes(), field.Input.Bytes()) {
		return nil, fmt.Errorf("%.80s stands for two different fields", field.key)
	}
	return earlier, nil
}

// skips counts a selection, and reports whether its directives leave it out.
func (e *expander) skips(directives ast.DirectiveList) (bool, error) {
	if e.selections += 1 + len(directives); e.selections > MaxSelections {
		return false, fmt.Errorf("it is over the %w of %d selections", ErrLimit, MaxSelections)
	}
	for _, d := range directives {
		if d.Name != "skip" && d.Name != "include" {
			continue
		}
		var condition *jsontree.Value
		if argument := d.Arguments.ForName("if"); argument != nil {
			var err error
			if condition, err = e.value(argument.Value, 0); err != nil {
				return false, err
			}
		}
		if condition.Kind() != jsontree.Bool {
			return false, fmt.Errorf("@%s needs a boolean", d.Name)
		}
		if (condition.Text() == "true") == (d.Name == "skip") {
			return true, nil
		}
	}
	return false, nil
}
