package routes

import (
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/table"
)

// A knownDifference is a way in which mlgate answers otherwise than MLflow, on purpose. Its title
// is that of a row in docs/isolation.md, which has the reason.
type knownDifference struct {
	title  string
	covers func(comparison) bool
}

var knownDifferences = []knownDifference{
	{"A request on which MLflow itself fails", func(c comparison) bool {
		return (c.bare.status >= 500 || strings.Contains(c.bare.message, "required positional argument")) &&
			c.gated.status < 500 && (c.mutation.place != nil || c.row.Name() == "GET /graphql")
	}},
	{"A spelling that only some routes take", func(c comparison) bool {
		isNumber := c.mutation.is(aNumber, "["+aNumber+"]") && strings.Contains(strings.ToLower(c.mutation.key()), "experiment")
		isEmpty := c.mutation.is("null") && c.isChecked() || c.mutation.is(`""`) && c.mutation.key() == "tags"
		isObject := c.mutation.is(`{"a":"b"}`) && c.mutation.key() == "tags" && c.row.Resource == access.Datasets
		return isNumber || isEmpty || isObject || strings.Contains(c.fields, "runUuid") && c.bare.lacksField()
	}},
	{"A run with no experiment", func(c comparison) bool {
		hasNone := c.fields == "{}" || c.mutation.key() == "experiment_id" && c.mutation.is(absent, `""`)
		return c.row.Name() == "POST 2.0/mlflow/runs/create" && hasNone && c.gated.status == http.StatusOK
	}},
	{"A checked field that is missing or of the wrong type", func(c comparison) bool {
		// Where MLflow has its usual message, mlgate's must be the same.
		if c.bare.lacksField() && c.gated.lacksField() || c.bare.hasWrongType() && c.gated.hasWrongType() {
			return false
		}
		return c.isChecked() && !c.mutation.is(namesNothing) && c.gated.status == http.StatusBadRequest &&
			(c.gated.lacksField() || c.gated.hasWrongType() || strings.HasPrefix(c.gated.message, "Invalid experiment ID"))
	}},
	{"Another field of the wrong type, before a checked one", func(c comparison) bool {
		return c.mutation.place != nil && !c.isChecked() && c.bare.status == http.StatusBadRequest && c.gated.status == http.StatusOK &&
			slices.Contains([]string{"usage_tracking", "item_type"}, c.mutation.key())
	}},
	{"A value that mlgate cannot check, or does not allow", func(c comparison) bool {
		return c.isChecked() && strings.HasPrefix(c.gated.message, "mlgate") && c.gated.status/100 == 4
	}},
	{"A write that names something missing", func(c comparison) bool {
		return c.row.Writes() && c.isChecked() && c.mutation.is(namesNothing, oddText, `["x"]`) && c.gated.code == "RESOURCE_DOES_NOT_EXIST"
	}},
}

func (m mutation) is(values ...string) bool { return slices.Contains(values, m.value) }

func (m mutation) key() string { return strings.Join(m.place, ".") }

// isChecked reports whether the mutation is at a place that mlgate reads.
func (c comparison) isChecked() bool {
	return c.mutation.place != nil && slices.ContainsFunc(c.row.Refs, func(ref table.Ref) bool {
		names := []string{ref.Field, ref.Alias, ref.AliasCamel}
		if len(ref.Steps) > 0 {
			names = append(names, ref.Steps[0].Name, ref.Steps[0].Camel)
		}
		return slices.Contains(names, c.mutation.place[0]) || ref.Kind == table.SetTag && c.mutation.key() == "value"
	})
}

func (o outcome) lacksField() bool {
	return strings.HasPrefix(o.message, "Missing value for required parameter") && strings.Contains(o.message, "See the API docs")
}

func (o outcome) hasWrongType() bool { return strings.Contains(o.message, "Hint: Value was of type") }
