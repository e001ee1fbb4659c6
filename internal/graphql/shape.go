package graphql

import (
	"fmt"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// MaxGrowth limits how many times larger aliases can make a response of over a megabyte.
const MaxGrowth = 4

// Shape returns MLflow's data as the client asked for it: under its aliases, and without
// what was selected only for checking.
func (o *Operation) Shape(data *jsontree.Value) (*jsontree.Value, error) {
	if data.Kind() != jsontree.Object {
		return data, nil
	}
	shaped, room := jsontree.NewObject(), MaxGrowth*max(data.Size(), 1<<20)
	for i, f := range o.Fields {
		shaped.Set(f.key, f.shape(data.Get(Key(i)), &room))
	}
	if room < 0 {
		return nil, fmt.Errorf("its aliases would make the response over the limit of %d times its size", MaxGrowth)
	}
	return shaped, nil
}

// shape takes the bytes that it makes from room, and stops when there is none.
func (f *Field) shape(v *jsontree.Value, room *int) *jsontree.Value {
	switch {
	case *room < 0:
		return nil
	case v.Kind() == jsontree.Array:
		items := v.Items()
		for i, item := range items {
			items[i] = f.shape(item, room)
		}
		*room -= len(items)
		return jsontree.NewArray(items...)
	case v.Kind() == jsontree.Object:
		members := make([]jsontree.Member, len(f.children))
		for i, child := range f.children {
			*room -= len(child.key) + len(`"":,`)
			members[i] = jsontree.Member{Key: child.key, Value: child.shape(v.Get(child.Name), room)}
		}
		return jsontree.NewObject(members...)
	}
	*room -= v.Size()
	return v
}
