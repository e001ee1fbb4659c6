package isolation

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// planResponse is the second line of defence: it checks the objects in a response against the
// namespace once more, and plans to give them back the names that their users know.
func (p *planner) planResponse(body *jsontree.Value) error {
	for _, ref := range p.row.Response {
		list := cmp.Or(body.Get(ref.Steps[0].Name), body.Get(ref.Steps[0].Camel))
		if ref.Prune {
			p.plan.lists = append(p.plan.lists, list)
			for _, item := range list.Items() {
				t := target{kind: ref.Kind, verb: p.row.Verb, value: item, ifMissing: dropMissing}
				for _, id := range valuesAt(item, ref.Steps[1:]) {
					t.id = id.Text()
				}
				p.plan.targets = append(p.plan.targets, t)
			}
			continue
		}
		isSearch := ref.Kind == table.Version && p.row.Verb == access.List
		if p.plan.rechecks = p.rechecks; isSearch || len(p.rechecks) > 0 {
			p.plan.lists = append(p.plan.lists, list)
		}
		for _, stored := range valuesAt(body, ref.Steps) {
			if err := p.planShown(ref.Kind, stored, isSearch); err != nil {
				return err
			}
		}
	}
	return nil
}

// planShown plans for one object of a response. searched reports that it is a version, and that
// no lookup has vouched for its model.
func (p *planner) planShown(kind table.Kind, stored *jsontree.Value, searched bool) error {
	p.plan.shown = append(p.plan.shown, shownObject{kind, stored})
	if kind == table.Source || kind == table.PromptURI || kind == table.LoggedModel {
		return nil
	}
	name, tags := stored.Get("name").Text(), storedTags(stored)
	isOwned := p.scheme.owns(stored)
	// The version of a model that was checked may lack the tag, but never the prefix.
	untagged := kind == table.Version && !p.scheme.confinesUntagged() && tags.text(tagname.Namespace) == "" &&
		strings.HasPrefix(name, p.scheme.prefix(kind))
	if !isOwned && !untagged {
		fault := refusal.Fault("MLflow's response held something from outside the namespace, so mlgate withheld it.")
		fault.Cause = fmt.Errorf("%s returned the %s %.200q", p.row.Name(), kind, name)
		return fault
	}
	p.plan.showsDefault = p.plan.showsDefault || promptExperiments(kind, stored) != nil
	// A limited search, and the versions that GraphQL nests in runs, have been authorized name by name.
	if (kind == table.Model || kind == table.Version) && p.row.Verb == access.List && !p.search.isLimited && p.row.Resource != access.Experiments {
		p.require(access.List, registryResource(isOwned && isPrompt(tags)))
	}
	// "mlgate adopt" tags a model last, so if it is stopped, it leaves versions whose model is nobody's.
	if searched && isOwned && name != p.searchedModel && !p.scheme.confinesUntagged() {
		p.plan.targets = append(p.plan.targets,
			target{kind: listedModel, id: name, resource: registryResource(isPrompt(tags)), value: stored, ifMissing: tolerateMissing})
	}
	return nil
}

// valuesAt returns what a response has at steps. GraphQL's responses are in camelCase.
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
