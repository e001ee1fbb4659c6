package message

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
)

// These refusals are in the words of MLflow's own validation. The request cannot be left to that:
// where a handler lacks it, MLflow drops the field and all that follow, or takes true for the ID 1.

const seeDocs = " See the API docs for more information about request parameters."

// Missing refuses a request that lacks a field.
func Missing(field string) error {
	return refusal.Invalid("Missing value for required parameter '%s'.%s", field, seeDocs).LikeMLflow()
}

// WrongType refuses a value that is not of its field's type.
func WrongType(field string, value *jsontree.Value) error {
	var compact bytes.Buffer
	if text := value.Bytes(); len(text) > maxQuoted || json.Compact(&compact, text) != nil {
		compact.WriteString("...")
	}
	return refusal.Invalid("Invalid value %s for parameter '%s' supplied:  Hint: Value was of type '%s'.%s",
		&compact, field, pythonType(value), seeDocs).LikeMLflow()
}

const maxQuoted = 1 << 10

func pythonType(v *jsontree.Value) string {
	switch v.Kind() {
	case jsontree.Null:
		return "NoneType"
	case jsontree.Bool:
		return "bool"
	case jsontree.String:
		return "str"
	case jsontree.Array:
		return "list"
	case jsontree.Object:
		return "dict"
	case jsontree.Number:
	}
	if strings.Trim(v.Text(), "-0123456789") == "" {
		return "int"
	}
	return "float"
}
