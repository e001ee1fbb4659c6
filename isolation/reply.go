package isolation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// editReply checks and translates the reply to a REST request.
func (x *exchange) editReply(reply *jsontree.Value) error {
	if slices.ContainsFunc(x.row.Refs, renamesModel) {
		if err := x.restoreTags(); err != nil {
			return err
		}
	}
	return x.checkReply(reply, x.row.Reply)
}

// checkReply is the second line of defence: it checks the objects in a reply against the
// namespace once more, and gives them back the names that their users know.
func (x *exchange) checkReply(reply *jsontree.Value, refs []table.Ref) error {
	for _, ref := range refs {
		if ref.Prune {
			if err := x.prune(reply, ref); err != nil {
				return err
			}
			continue
		}
		if ref.Kind == table.Version && x.row.Verb == access.List {
			step := ref.Steps[0]
			if err := x.dropOrphanVersions(cmp.Or(reply.Get(step.Name), reply.Get(step.Camel))); err != nil {
				return err
			}
		}
		for _, stored := range valuesAt(reply, ref.Steps) {
			if err := x.show(ref.Kind, stored); err != nil {
				return err
			}
		}
	}
	return nil
}

// valuesAt returns what a reply has at steps. GraphQL's replies are in camelCase.
func valuesAt(v *jsontree.Value, steps []table.Step) []*jsontree.Value {
	if v.Kind() == jsontree.Null {
		return nil
	}
	if len(steps) == 0 {
		return []*jsontree.Value{v}
	}
	step, rest := steps[0], steps[1:]
	child := v.Get(step.Name)
	if child == nil {
		child = v.Get(step.Camel)
	}
	if child.Kind() != jsontree.Array {
		return valuesAt(child, rest)
	}
	var found []*jsontree.Value
	for _, item := range child.Items() {
		found = append(found, valuesAt(item, rest)...)
	}
	return found
}

// prune keeps the elements of a top-level list that name an object of the namespace.
func (x *exchange) prune(reply *jsontree.Value, ref table.Ref) error {
	list := reply.Get(ref.Steps[0].Name)
	items := list.Items()
	ids := make([]string, len(items))
	for i, item := range items {
		for _, id := range valuesAt(item, ref.Steps[1:]) {
			ids[i] = id.Text()
		}
	}
	found, err := x.findAll(ref.Kind, ids)
	if err != nil || len(items) == 0 {
		return err
	}
	kept := items[:0]
	for i, item := range items {
		if found[i].standing == owned {
			kept = append(kept, item)
		}
	}
	list.SetItems(kept)
	return nil
}

func (x *exchange) show(kind table.Kind, stored *jsontree.Value) error {
	switch kind {
	case table.Source, table.PromptURI:
		x.showURI(stored)
		return nil
	case table.LoggedModel:
		for _, tag := range storedTags(stored.Get("info")) {
			if tag.Key == versionsTag && tag.Value != nil {
				tag.Value.SetText(x.showVersionNames(tag.Value.Text()))
			}
		}
		return nil
	}
	o := x.judge(kind, stored)
	// The version of a model that was checked may lack the tag, but never the prefix.
	untagged := kind == table.Version && x.cfg.Mode == Tags && storedTags(stored).text(NamespaceTag) == "" &&
		strings.HasPrefix(stored.Get("name").Text(), x.prefix)
	if o.standing != owned && !untagged {
		fault := refusal.Fault("MLflow's reply held something from outside the namespace, so the gate withheld it.")
		fault.Cause = fmt.Errorf("%s answered with the %s %.200q", x.row.Name(), kind, stored.Get("name").Text())
		return fault
	}
	if (kind == table.Model || kind == table.Version) && x.row.Verb == access.List {
		if err := x.require(access.List, registryResource(o.prompt)); err != nil {
			return err
		}
	}
	hideBookkeeping(stored)
	x.showName(kind, stored.Get("name"))
	x.showURI(stored.Get("source"))
	if workspace := stored.Get("workspace"); workspace != nil && x.workspace != "" {
		workspace.SetText(x.Namespace)
	}
	for _, version := range stored.Get("latest_versions").Items() {
		x.showName(table.Version, version.Get("name"))
		x.showURI(version.Get("source"))
	}
	return nil
}

// hideBookkeeping drops the gate's tags that mean nothing to users, which the UI would show.
func hideBookkeeping(stored *jsontree.Value) {
	isHidden := func(tag jsontree.Member) bool {
		return strings.HasPrefix(tag.Key, gateTagPrefix) && tag.Key != makerTag
	}
	list := stored.Get("tags")
	if list.Kind() == jsontree.Array { // GraphQL's tags have more fields than a key and a value.
		list.SetItems(slices.DeleteFunc(list.Items(), func(tag *jsontree.Value) bool {
			return isHidden(jsontree.Member{Key: tag.Get("key").Text()})
		}))
	} else if tags := storedTags(stored); slices.ContainsFunc(tags, isHidden) {
		*list = *slices.DeleteFunc(tags, isHidden).encode(jsontree.String)
	}
}
