package jobconfig

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// A shape is what a JSON value may be. Its check adds the value's references to refs.
type shape interface {
	check(value *jsontree.Value, refs *References) *violation
}

// A violation says why a value was refused.
type violation struct {
	// path grows as the violation is returned, so that valid input builds none.
	path      string
	reason    string
	forbidden bool
}

func mustBe(what string) *violation    { return &violation{reason: what} }
func notAllowed(why string) *violation { return &violation{reason: why, forbidden: true} }

func (v *violation) under(step string) *violation {
	v.path = step + v.path
	return v
}

// An object is an allow-list of keys. Each is optional and may be null: MLflow reports what is
// missing.
type object map[string]shape

func (o object) check(value *jsontree.Value, refs *References) *violation {
	if value.Kind() != jsontree.Object {
		return mustBe("an object")
	}
	for _, m := range value.Members() {
		allowed, listed := o[m.Key]
		if !listed {
			return notAllowed("MLflow would use it on the shared server, and it is not on mlgate's allow-list").under("." + m.Key)
		}
		if m.Value.Kind() == jsontree.Null {
			continue
		}
		if v := allowed.check(m.Value, refs); v != nil {
			return v.under("." + m.Key)
		}
	}
	return nil
}

type shapeFunc func(*jsontree.Value, *References) *violation

func (f shapeFunc) check(value *jsontree.Value, refs *References) *violation { return f(value, refs) }

var (
	text    = ofKind(jsontree.String, "a string")
	number  = ofKind(jsontree.Number, "a number")
	boolean = ofKind(jsontree.Bool, "true or false")
	texts   = listOf(text)
	// data is an object that is never executed, and may hold anything.
	data = ofKind(jsontree.Object, "an object")
	// scalar is a string, number or boolean.
	scalar = ifKind(jsontree.Number, number, ifKind(jsontree.Bool, boolean, text))
)

func ofKind(kind jsontree.Kind, what string) shapeFunc {
	return func(value *jsontree.Value, _ *References) *violation {
		if value.Kind() != kind {
			return mustBe(what)
		}
		return nil
	}
}

// ifKind checks a value of the given kind against one shape, and any other against the second.
func ifKind(kind jsontree.Kind, then, otherwise shape) shapeFunc {
	return func(value *jsontree.Value, refs *References) *violation {
		if value.Kind() == kind {
			return then.check(value, refs)
		}
		return otherwise.check(value, refs)
	}
}

func listOf(item shape) shapeFunc {
	return func(value *jsontree.Value, refs *References) *violation {
		if value.Kind() != jsontree.Array {
			return mustBe("a list")
		}
		for i, m := range value.Members() {
			if v := item.check(m.Value, refs); v != nil {
				return v.under(fmt.Sprintf("[%d]", i))
			}
		}
		return nil
	}
}

// mapOf is an object whose keys are data.
func mapOf(entry shape) shapeFunc {
	return func(value *jsontree.Value, refs *References) *violation {
		if value.Kind() != jsontree.Object {
			return mustBe("an object")
		}
		for _, m := range value.Members() {
			if v := entry.check(m.Value, refs); v != nil {
				return v.under("." + m.Key)
			}
		}
		return nil
	}
}

// forbidden is a key that clients send as null, and that is dangerous with any other value.
func forbidden(why string) shapeFunc {
	return func(*jsontree.Value, *References) *violation { return notAllowed(why) }
}

// A textFunc is a string with a check of its own.
type textFunc func(string, *References) *violation

func (f textFunc) check(value *jsontree.Value, refs *References) *violation {
	if value.Kind() != jsontree.String {
		return mustBe("a string")
	}
	return f(value.Text(), refs)
}

func oneOf(names ...string) textFunc {
	return func(name string, _ *References) *violation {
		if !slices.Contains(names, name) {
			return notAllowed(fmt.Sprintf("%.80q is not on mlgate's allow-list", name))
		}
		return nil
	}
}

func matching(pattern, what string) textFunc {
	re := regexp.MustCompile(pattern)
	return func(s string, _ *References) *violation {
		if !re.MatchString(s) {
			return mustBe(what)
		}
		return nil
	}
}
