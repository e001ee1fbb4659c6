package jsontree_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

var refused = map[string]string{
	``:                         "ends too early",
	`{"a":1`:                   "ends too early",
	`{"a":1} x`:                "unexpected character at byte 8",
	`{"a":1,}`:                 "unexpected character",
	`[01]`:                     "unexpected character",
	`[1.]`:                     "unexpected character",
	`{a:1}`:                    "unexpected character",
	"\"a\nb\"":                 "unexpected character",
	`"\x"`:                     "unexpected character",
	`{"a":1,"\u0061":2}`:       `the key "a" is given twice`,
	`[{"b":{"a":1,"a":1}}]`:    `the key "a" is given twice`,
	`"\ud800"`:                 "half a surrogate pair",
	`"\udc00\ud800"`:           "half a surrogate pair",
	"\"\xff\"":                 "not valid UTF-8",
	strings.Repeat("[", 10000): "limit of 100",
}

func TestParseRefuses(t *testing.T) {
	for text, cause := range refused {
		_, err := jsontree.Parse(text)
		assert.ErrorContains(t, err, cause, "%.40q", text)
	}
	_, err := jsontree.Parse("[" + strings.Repeat("1,", jsontree.MaxValues) + "1]")
	assert.ErrorContains(t, err, "limit of 1000000 values")
}

func TestEditsLeaveTheRestByteForByte(t *testing.T) {
	v, err := jsontree.Parse(` {"n": NaN, "big": 9223372036854775807, "deep": [ -Infinity, 1e400, "\ud83d\ude00" ], "id": "\u0031", "a": {"a": 1}} `)
	require.NoError(t, err)
	assert.Equal(t, "1", v.Get("id").Text())
	assert.Equal(t, "1", v.Get("a", "a").Text())
	assert.Nil(t, v.Get("id", "a"))

	v.Get("id").SetText(`"é"`)
	v.MoveFirst("id")
	v.Delete("a")
	v.Set("new", jsontree.NewArray(jsontree.NewString("x"), nil))
	//nolint:testifylint // The bytes are the point, and NaN is not JSON to testify.
	assert.Equal(t, `{"id":"\"é\"","n":NaN,"big":9223372036854775807,"deep":[ -Infinity, 1e400, "\ud83d\ude00" ],"new":["x",null]}`, string(v.Bytes()))
}

func openAll(v *jsontree.Value) {
	for _, m := range v.Members() {
		openAll(m.Value)
	}
}

func FuzzAgreesWithEncodingJSON(f *testing.F) {
	for text := range refused {
		f.Add(text)
	}
	f.Add(`{ "a" : [ 1 , {"b\n" : null } , [ ] , { } ] , "" : -0.5E+3 }`)
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "NaN") || strings.Contains(text, "Infinity") || strings.Count(text, "[")+strings.Count(text, "{") > 1000 {
			return
		}
		_, err := jsontree.ParseResponse(text)
		require.Equal(t, json.Valid([]byte(text)), err == nil)

		v, err := jsontree.Parse(text)
		if err != nil {
			return
		}
		openAll(v)
		decode := func(text string) (value any) {
			decoder := json.NewDecoder(strings.NewReader(text))
			decoder.UseNumber()
			require.NoError(t, decoder.Decode(&value))
			return value
		}
		require.Equal(t, decode(text), decode(string(v.Bytes())))
	})
}
