package graphql

import (
	"fmt"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// MaxGrowth limits how many times larger aliases can make a response of over a megabyte.
const MaxGrowth = 4

// Shape returns MLflow's data as the client asked for it: under its aliases, and without
// what was selected only for checking. It calls reserve for the memory that aliases add, and
// returns its error as it is.
func (o *Operation) Shape(data *jsontree.Value, reserve func(bytes int64) error) (*jsontree.Value, error) {
	if data.Kind() != jsontree.Object {
		return data, nil
	}
	shaped := jsontree.NewObject()
	s := shaper{room: MaxGrowth * max(data.Size(), 1<<20), reserved: data.Size(), reserve: reserve}
	for i, f := range o.Fields {
		shaped.Set(f.key, s.shape(f, data.Get(Key(i))))
	}
	return shaped, s.err
}

// A shaper counts the bytes that it makes, and stops at the first error.
type shaper struct {
	made, room, reserved int
	reserve              func(int64) error
	err                  error
}

func (s *shaper) count(bytes int) {
	// A member of five bytes takes a place in a slice, and then room in a growing buffer.
	const step, memoryPerByte = 64 << 10, 8
	switch s.made += bytes; {
	case s.err != nil:
	case s.made > s.room:
		s.err = fmt.Errorf("its aliases would make the response over the limit of %d times its size", MaxGrowth)
	case s.made > s.reserved:
		more := s.made - s.reserved + step
		s.reserved, s.err = s.reserved+more, s.reserve(int64(more)*memoryPerByte)
	}
}

func (s *shaper) shape(f *Field, v *jsontree.Value) *jsontree.Value {
	switch {
	case s.err != nil:
		return nil
	case v.Kind() == jsontree.Array:
		items := v.Items()
		for i, item := range items {
			items[i] = s.shape(f, item)
		}
		s.count(len(items))
		return jsontree.NewArray(items...)
	case v.Kind() == jsontree.Object:
		members := make([]jsontree.Member, len(f.children))
		for i, child := range f.children {
			s.count(len(child.key) + len(`"":,`))
			members[i] = jsontree.Member{Key: child.key, Value: s.shape(child, v.Get(child.Name))}
		}
		return jsontree.NewObject(members...)
	}
	s.count(v.Size())
	return v
}
