// Package jsontree edits JSON and leaves what it does not touch byte for byte.
//
// No general library fits: MLflow's JSON is Python's, with bare NaN and Infinity; its
// 64-bit integers must not pass through a float; and the order of keys decides what
// MLflow reads. A value is taken apart only when its children are asked for.
package jsontree

import (
	"slices"
)

// A Kind is the type of a JSON value.
type Kind int

// The kinds. A nil *Value is Null.
const (
	Null Kind = iota
	Bool
	Number
	String
	Array
	Object
)

// A Value is a JSON value. Reading methods work on nil, so that calls can be chained.
type Value struct {
	raw string
	// children replaces raw for an array or object once opened.
	children []Member
	opened   bool
}

// A Member is a child of an object, or of an array, where it has no key.
type Member struct {
	Key   string
	Value *Value
}

// NewString returns a string value.
func NewString(s string) *Value {
	return &Value{raw: string(appendQuoted(make([]byte, 0, len(s)+len(`""`)), s))}
}

// NewLiteral returns the value that raw spells. The caller vouches that it is JSON.
func NewLiteral(raw string) *Value { return &Value{raw: raw} }

// NewObject returns an object.
func NewObject(members ...Member) *Value { return &Value{raw: "{}", children: members, opened: true} }

// NewArray returns an array.
func NewArray(items ...*Value) *Value {
	v := &Value{raw: "[]"}
	v.SetItems(items)
	return v
}

// Kind returns the type of v.
func (v *Value) Kind() Kind {
	if v == nil {
		return Null
	}
	switch v.raw[0] {
	case '{':
		return Object
	case '[':
		return Array
	case '"':
		return String
	case 't', 'f':
		return Bool
	case 'n':
		return Null
	}
	return Number
}

// Text returns a string's content, or the spelling of a number or boolean. For any other
// kind it returns "".
func (v *Value) Text() string {
	switch v.Kind() {
	case String:
		return unquote(v.raw)
	case Number, Bool:
		return v.raw
	default:
		return ""
	}
}

// Size returns how many bytes v had when it was read or made.
func (v *Value) Size() int {
	if v == nil {
		return 0
	}
	return len(v.raw)
}

// Footprint returns how many bytes v would take, besides its text, if all that it held when it
// was read were taken apart, and each value cost bytesPerValue.
func (v *Value) Footprint(bytesPerValue int64) int64 {
	if v == nil {
		return 0
	}
	s := scanner{text: v.raw, maxDepth: maxResponseDepth}
	s.skip()
	return int64(s.values)*bytesPerValue + int64(s.escapedKeyBytes)
}

// SetText makes v the string s.
func (v *Value) SetText(s string) {
	if v.Kind() != String || v.Text() != s {
		*v = *NewString(s)
	}
}

// Members returns the children of an object or array in order. The slice is v's own.
func (v *Value) Members() []Member {
	kind := v.Kind()
	if kind != Object && kind != Array {
		return nil
	}
	if !v.opened {
		v.opened = true
		s := scanner{text: v.raw[:len(v.raw)-1], at: 1, maxDepth: maxResponseDepth}
		for s.space(); s.at < len(s.text); s.punctuation(',') {
			var key string
			if kind == Object {
				key = unquote(s.skip())
				s.punctuation(':')
			}
			v.children = append(v.children, Member{key, &Value{raw: s.skip()}})
		}
	}
	return v.children
}

// Items returns the elements of an array, in a new slice.
func (v *Value) Items() []*Value {
	if v.Kind() != Array {
		return nil
	}
	items := make([]*Value, len(v.Members()))
	for i, m := range v.children {
		items[i] = m.Value
	}
	return items
}

// SetItems replaces the elements of an array.
func (v *Value) SetItems(items []*Value) {
	v.opened, v.children = true, make([]Member, len(items))
	for i, item := range items {
		v.children[i].Value = item
	}
}

// Get follows keys down through objects. It returns nil if one is absent.
func (v *Value) Get(keys ...string) *Value {
	for _, key := range keys {
		i := v.index(key)
		if i < 0 {
			return nil
		}
		v = v.children[i].Value
	}
	return v
}

// Set gives an object the member key, in its old place or else last.
func (v *Value) Set(key string, value *Value) {
	if i := v.index(key); i >= 0 {
		v.children[i].Value = value
		return
	}
	v.children = append(v.children, Member{key, value})
}

// Delete removes the member key from an object.
func (v *Value) Delete(key string) {
	if i := v.index(key); i >= 0 {
		v.children = slices.Delete(v.children, i, i+1)
	}
}

// MoveFirst makes key the first member of an object that has it.
func (v *Value) MoveFirst(key string) {
	if i := v.index(key); i > 0 {
		m := v.children[i]
		copy(v.children[1:i+1], v.children[:i])
		v.children[0] = m
	}
}

func (v *Value) index(key string) int {
	if v.Kind() != Object {
		return -1
	}
	return slices.IndexFunc(v.Members(), func(m Member) bool { return m.Key == key })
}

// Bytes returns v as JSON.
func (v *Value) Bytes() []byte {
	if v == nil {
		return []byte("null")
	}
	const roomForEdits = 128
	return v.appendTo(make([]byte, 0, len(v.raw)+roomForEdits))
}

func (v *Value) appendTo(b []byte) []byte {
	if v == nil {
		return append(b, "null"...)
	}
	if !v.opened {
		return append(b, v.raw...)
	}
	b = append(b, v.raw[0])
	for i, m := range v.children {
		if i > 0 {
			b = append(b, ',')
		}
		if v.Kind() == Object {
			b = append(appendQuoted(b, m.Key), ':')
		}
		b = m.Value.appendTo(b)
	}
	return append(b, v.raw[len(v.raw)-1])
}
