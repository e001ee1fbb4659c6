// Package message reads a request as MLflow will, and writes it out again in a form that
// MLflow can read only one way. Whatever is ambiguous is refused.
package message

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	xunicode "golang.org/x/text/encoding/unicode"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A Message is what a request says, wherever it says it. Edits to the values that it hands
// out are what gets sent.
type Message struct {
	// Fields is an object: the JSON body, or the query.
	Fields *jsontree.Value

	row     *table.Row
	request *http.Request
	inQuery bool
	// ignored is the query of a request whose fields are in its body.
	ignored url.Values
	params  []param
	headers []jsontree.Member
}

type param struct {
	start, end int
	value      *jsontree.Value
}

// New returns a message with the given fields, for a row whose refs are all fields.
func New(row *table.Row, fields *jsontree.Value) *Message {
	return &Message{row: row, Fields: fields}
}

// Read reads the message of r. It leaves the body unread where the row's fields are not in it.
func Read(r *http.Request, row *table.Row, limits Limits) (*Message, error) {
	query, err := readQuery(r.URL.RawQuery)
	if err != nil {
		return nil, err
	}
	// A parameter is held as a key, a value and a member of each.
	if err := limits.Memory.Take(int64(2*len(r.URL.RawQuery) + bytesPerValue*strings.Count(r.URL.RawQuery, "&"))); err != nil {
		return nil, err
	}
	m := &Message{row: row, request: r, inQuery: true}
	if row.Body == table.Stream || row.Body == table.OTLP {
		m.Fields = queryFields(query)
		return m, nil
	}
	body, err := limits.ReadBody(r.Body, r.ContentLength)
	if err != nil {
		return nil, err
	}
	if m.Fields, err = bodyFields(body); err != nil {
		return nil, err
	}
	if err := limits.ReserveValues(m.Fields, len(body)); err != nil {
		return nil, err
	}
	switch {
	case row.Method != http.MethodGet:
		m.inQuery, m.ignored = false, query
	case len(m.Fields.Members()) == 0:
		m.Fields = queryFields(query)
	case len(query) > 0:
		return nil, refusal.Invalid("This GET has both a query and a body. Send its fields in one of them.")
	case row.Body == table.JSON:
		err = m.spellAsQuery()
	}
	return m, err
}

// Python takes a ";", and a "%" that starts no escape, for themselves. Go refuses both.
var literalInQuery = regexp.MustCompile(`;|%(?:[0-9A-Fa-f]{2})?`)

func readQuery(raw string) (url.Values, error) {
	if raw == "" {
		return url.Values(nil), nil
	}
	query, err := url.ParseQuery(raw)
	if err != nil {
		query, err = url.ParseQuery(literalInQuery.ReplaceAllStringFunc(raw, func(found string) string {
			if len(found) == 1 {
				return url.QueryEscape(found)
			}
			return found
		}))
	}
	if err != nil {
		return nil, refusal.Invalid("The request's query is malformed: %v.", err)
	}
	query.Del("ns") // It is for the gate.
	for key, values := range query {
		if !utf8.ValidString(key + "=" + strings.Join(values, "&")) {
			return nil, refusal.Invalid("The query parameter %.80q is not valid UTF-8.", key)
		}
	}
	return query, nil
}

func queryFields(query url.Values) *jsontree.Value {
	members := make([]jsontree.Member, 0, len(query))
	for _, key := range slices.Sorted(maps.Keys(query)) {
		items := make([]*jsontree.Value, len(query[key]))
		for i, value := range query[key] {
			items[i] = jsontree.NewString(value)
		}
		value := items[0]
		if len(items) > 1 {
			value = jsontree.NewArray(items...)
		}
		members = append(members, jsontree.Member{Key: key, Value: value})
	}
	return jsontree.NewObject(members...)
}

func bodyFields(body string) (*jsontree.Value, error) {
	fields, err := parseBody(body)
	if err != nil {
		return nil, refusal.Invalid("The request's body is not a JSON object that can be forwarded: %v.", err)
	}
	return fields, nil
}

func parseBody(body string) (*jsontree.Value, error) {
	text, err := decodeText(body)
	if err != nil || strings.TrimSpace(text) == "" {
		return jsontree.NewObject(), err
	}
	fields, err := jsontree.Parse(text)
	if fields.Kind() == jsontree.String { // Old clients encode their JSON twice.
		fields, err = jsontree.Parse(fields.Text())
	}
	switch {
	case err != nil:
		return nil, err
	case fields.Kind() == jsontree.Null:
		return jsontree.NewObject(), nil
	case fields.Kind() != jsontree.Object:
		return nil, errors.New("it is another kind of value")
	}
	return fields, nil
}

// decodeText tells UTF-16 from UTF-8 as Python does: by a byte-order mark, or by the zero
// byte in JSON's first character.
func decodeText(body string) (string, error) {
	var utf16 encoding.Encoding
	switch {
	case len(body) < 2:
	case body[0] == 0 || body[0] == 0xFE:
		utf16 = xunicode.UTF16(xunicode.BigEndian, xunicode.UseBOM)
	case body[1] == 0 || body[0] == 0xFF:
		utf16 = xunicode.UTF16(xunicode.LittleEndian, xunicode.UseBOM)
	}
	if utf16 != nil {
		return utf16.NewDecoder().String(body)
	}
	return strings.TrimPrefix(body, "\uFEFF"), nil
}

// maxQueryBytes is more than any server takes in an address.
const maxQueryBytes = 1 << 20

// spellAsQuery readies the body of a GET to be sent as a query, since a hop on the way
// may drop such a body, and the namespace's filter with it. A query has no camelCase.
func (m *Message) spellAsQuery() error {
	tooLarge := refusal.TooLarge("The fields of a GET are over the limit of %d bytes.", maxQueryBytes)
	if m.Fields.Size() > maxQueryBytes {
		return tooLarge
	}
	members, seen, size := m.Fields.Members(), map[string]bool{}, 0
	for i, member := range members {
		name := snake(member.Key)
		if seen[name] {
			return refusal.Invalid("The field %.80q is given in two spellings.", name)
		}
		seen[name], members[i].Key = true, name
		for _, item := range asList(member.Value) {
			if kind := item.Kind(); kind == jsontree.Object || kind == jsontree.Array {
				return refusal.Invalid("The field %.80q of a GET cannot hold nested values.", name)
			}
			if size += len(name) + item.Size(); size > maxQueryBytes { // A query repeats the name for each.
				return tooLarge
			}
		}
	}
	return nil
}

func snake(camel string) string {
	var b strings.Builder
	for _, r := range camel {
		if unicode.IsUpper(r) {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}

func asList(v *jsontree.Value) []*jsontree.Value {
	if v.Kind() == jsontree.Array {
		return v.Items()
	}
	return []*jsontree.Value{v}
}
