package isolation

import "github.com/mlgate/mlgate/internal/table"

func renamesModel(ref table.Ref) bool { return ref.Kind == table.NewName && ref.Of == table.Model }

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
