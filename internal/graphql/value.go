package graphql

import (
	"fmt"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// MaxInputBytes limits the inputs of a query together, with variables filled in.
const MaxInputBytes = 1 << 20

// value returns v as JSON. A variable that has no value is null.
func (e *expander) value(v *ast.Value, depth int) (*jsontree.Value, error) {
	if depth > MaxDepth {
		return nil, fmt.Errorf("an input is nested deeper than the %w of %d", ErrLimit, MaxDepth)
	}
	switch v.Kind {
	case ast.Variable:
		return e.variable(v.Raw, depth)
	case ast.ListValue, ast.ObjectValue:
		return e.container(v, depth)
	case ast.StringValue, ast.BlockValue, ast.EnumValue:
		return jsontree.NewString(v.Raw), e.count(len(v.Raw))
	default: // GraphQL spells numbers, booleans and null as JSON does.
		if err := e.count(len(v.Raw)); err != nil {
			return nil, err
		}
		return jsontree.Parse(v.Raw)
	}
}

func (e *expander) count(bytes int) error {
	if e.inputBytes += bytes + 1; e.inputBytes > MaxInputBytes {
		return fmt.Errorf("its inputs are over the %w of %d bytes", ErrLimit, MaxInputBytes)
	}
	return nil
}

// A variable has the value that the request gives it, or else its default. Both may be nil.
type variable struct {
	given    *jsontree.Value
	fallback *ast.Value
}

func declare(definitions ast.VariableDefinitionList, given *jsontree.Value) map[string]*variable {
	variables := make(map[string]*variable, len(definitions))
	for _, d := range definitions {
		variables[d.Variable] = &variable{fallback: d.DefaultValue}
	}
	for _, m := range given.Members() {
		if v := variables[m.Key]; v != nil {
			v.given = m.Value
		}
	}
	return variables
}

func (e *expander) variable(name string, depth int) (*jsontree.Value, error) {
	v := e.variables[name]
	switch {
	case v == nil:
		return nil, fmt.Errorf("the variable $%.80s is not declared", name)
	case v.given == nil && v.fallback != nil:
		return e.value(v.fallback, depth+1)
	}
	if err := e.count(v.given.Size()); err != nil {
		return nil, err
	}
	// Each use gets a copy, since each is edited by itself.
	return jsontree.NewLiteral(string(v.given.Bytes())), nil
}

func (e *expander) container(v *ast.Value, depth int) (*jsontree.Value, error) {
	object, items := jsontree.NewObject(), []*jsontree.Value{}
	for _, child := range v.Children {
		value, err := e.value(child.Value, depth+1)
		if err == nil {
			err = e.count(0)
		}
		switch {
		case err != nil:
			return nil, err
		case v.Kind == ast.ListValue:
			items = append(items, value)
		case object.Get(child.Name) != nil:
			return nil, fmt.Errorf("the input field %.80s is given twice", child.Name)
		default:
			object.Set(child.Name, value)
		}
	}
	if v.Kind == ast.ListValue {
		return jsontree.NewArray(items...), nil
	}
	return object, nil
}
