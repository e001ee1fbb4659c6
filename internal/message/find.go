package message

import (
	"bytes"
	"errors"
	"slices"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// Strings returns the strings that ref stands for. An empty one counts as absent, as it
// does for MLflow, unless it is in a list.
func (m *Message) Strings(ref table.Ref) ([]*jsontree.Value, error) {
	if name, ok := ref.Header(); ok {
		return m.header(name)
	}
	found, err := m.Find(ref)
	if err != nil {
		return nil, err
	}
	for _, v := range found {
		// MLflow 2, and some routes of MLflow 3, take a number for an experiment's ID.
		if kind := v.Kind(); kind != jsontree.String && (kind != jsontree.Number || ref.Kind != table.Experiment) {
			return nil, m.wrongType(ref.Steps[0].Name)
		}
		v.SetText(v.Text())
	}
	if !ref.Steps[len(ref.Steps)-1].List {
		found = slices.DeleteFunc(found, func(v *jsontree.Value) bool { return v.Text() == "" })
	}
	if name, ok := ref.PathParam(); ok {
		start, end := m.row.Param(m.request.URL.Path, name)
		value := jsontree.NewString(m.request.URL.Path[start:end])
		m.params = append(m.params, param{start, end, value})
		return m.mergeDuplicateField(ref, name, []*jsontree.Value{value}, found)
	}
	if ref.Alias != "" {
		aliased, err := m.Strings(table.Ref{Field: ref.Alias, Steps: []table.Step{{Name: ref.Alias, Camel: ref.AliasCamel}}})
		if err != nil {
			return nil, err
		}
		return m.mergeDuplicateField(ref, ref.Alias, found, aliased)
	}
	return found, nil
}

// wrongType names the top-level field, as MLflow does for a fault at any depth.
func (m *Message) wrongType(field string) error {
	value := m.Fields.Get(field)
	if m.inQuery && value.Kind() == jsontree.Array {
		return refusal.Invalid("The field %q must hold a single string.", field)
	}
	return WrongType(field, value)
}

// mergeDuplicateField makes one value of two places that say the same, so that an edit reaches both.
func (m *Message) mergeDuplicateField(ref table.Ref, otherField string, first, other []*jsontree.Value) ([]*jsontree.Value, error) {
	if len(first) == 0 || len(other) == 0 {
		return append(first, other...), nil
	}
	if first[0].Text() != other[0].Text() {
		return nil, refusal.Invalid("The request gives %q and %q different values.", ref.Field, otherField)
	}
	m.Fields.Set(otherField, first[0])
	return first, nil
}

func (m *Message) header(name string) ([]*jsontree.Value, error) {
	values := slices.Compact(slices.Clone(m.request.Header.Values(name)))
	if len(values) > 1 {
		return nil, refusal.Invalid("The header %s is given twice.", name)
	}
	if len(values) == 0 || values[0] == "" {
		return nil, nil
	}
	value := jsontree.NewString(values[0])
	m.headers = append(m.headers, jsontree.Member{Key: name, Value: value})
	return []*jsontree.Value{value}, nil
}

// Find returns the values of any kind at ref's place in the fields, and gives each field
// on the way one spelling.
func (m *Message) Find(ref table.Ref) ([]*jsontree.Value, error) {
	found, err := m.find(nil, m.Fields, ref.Steps)
	if errors.Is(err, errWrongType) {
		err = m.wrongType(ref.Steps[0].Name)
	}
	inQuery := m.ignored[ref.Steps[0].Name]
	if err != nil || len(inQuery) == 0 {
		return found, err
	}
	unmatched := make(map[string]bool, len(inQuery))
	for _, text := range inQuery {
		unmatched[text] = true
	}
	for _, v := range found {
		delete(unmatched, v.Text())
	}
	if len(unmatched) > 0 {
		return nil, refusal.Invalid("The query and the body disagree about %q. This route reads the body.", ref.Field)
	}
	return found, nil
}

var errWrongType = errors.New("a value is not of its field's type")

func (m *Message) find(found []*jsontree.Value, object *jsontree.Value, steps []table.Step) ([]*jsontree.Value, error) {
	step := steps[0]
	value, err := Field(object, step)
	if value == nil {
		return found, err
	}
	items := []*jsontree.Value{value}
	if step.List {
		if value.Kind() != jsontree.Array {
			if !m.inQuery && m.request != nil { // Only a query and GraphQL take one value for a list of one.
				return nil, errWrongType
			}
			value = jsontree.NewArray(value)
			object.Set(step.Name, value)
		}
		items = value.Items()
	}
	if len(steps) == 1 {
		return append(found, items...), nil
	}
	for _, item := range items {
		if item.Kind() != jsontree.Object {
			return nil, errWrongType
		}
		if found, err = m.find(found, item, steps[1:]); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// Field returns the value of a field that may be spelled either way, and leaves it spelled
// as step.Name. It returns nil for one that is absent or null.
func Field(object *jsontree.Value, step table.Step) (*jsontree.Value, error) {
	value := object.Get(step.Name)
	if camel := object.Get(step.Camel); camel != nil && step.Camel != step.Name {
		if value != nil && !bytes.Equal(value.Bytes(), camel.Bytes()) {
			return nil, refusal.Invalid("The request gives %q and %q different values.", step.Name, step.Camel)
		}
		object.Delete(step.Camel)
		object.Set(step.Name, camel)
		value = camel
	}
	if value.Kind() == jsontree.Null {
		object.Delete(step.Name)
		return nil, nil //nolint:nilnil // An absent field is no error.
	}
	return value, nil
}

// Add gives a message that lacks it the top-level field of ref, and returns its value.
func (m *Message) Add(ref table.Ref, text string) *jsontree.Value {
	value := jsontree.NewString(text)
	if step := ref.Steps[0]; step.List {
		m.Fields.Set(step.Name, jsontree.NewArray(value))
	} else {
		m.Fields.Set(step.Name, value)
	}
	return value
}

// FirstAbsent returns the name to report for a ref that the message lacks: that of its top-level
// field, if even that is absent.
func (m *Message) FirstAbsent(ref table.Ref) string {
	if name, ok := ref.Header(); ok {
		return name
	}
	if name := ref.Steps[0].Name; len(ref.Steps) == 1 || m.Fields.Get(name) == nil {
		return name
	}
	return ref.Field
}
