package isolation

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/table"
)

func renamesModel(ref table.Ref) bool { return ref.Kind == table.NewName && ref.Of == table.Model }

// MySQL's errors 1761 and 1762: a cascading update would duplicate a key in a child table.
var duplicateChildKey = regexp.MustCompile(`OperationalError\) \(176[12], `)

// renameConflict returns the error for a rename to a name that is taken, if message reports one
// that MLflow has not recognized. MySQL first renames the model's tags, and fails on a key that
// both models have. mlgate's tags are such keys, and MLflow answers that error with a 503.
func (x *exchange) renameConflict(message string) error {
	if !slices.ContainsFunc(x.row.Refs, renamesModel) || !duplicateChildKey.MatchString(message) {
		return nil
	}
	return modelExists(strings.TrimPrefix(x.msg.Fields.Get("new_name").Text(), x.prefix))
}

// restoreTags gives a renamed model the gate's tags again, if it has lost them. MLflow's file
// store drops them without saying so, which would leave the model to nobody.
func (x *exchange) restoreTags() error {
	name, kind := x.msg.Fields.Get("new_name").Text(), kinds[table.Model]
	reply, err := x.fetch(x.ctx, kind.lookup(name))
	if err != nil {
		return err
	}
	has := storedTags(kind.objectIn(reply))
	for _, tag := range x.ownTags(table.Model) {
		value := tag.Value.Text()
		if tag.Key == makerTag { // An admin's rename must not make it theirs.
			value = x.subjectMaker
		}
		if has.text(tag.Key) != "" || value == "" {
			continue
		}
		set := call{path: api2 + "registered-models/set-tag", body: fields("name", name, "key", tag.Key, "value", value)}
		if _, err := x.fetch(x.ctx, set); err != nil {
			return err
		}
	}
	return nil
}
