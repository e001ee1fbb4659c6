package isolation

import (
	"slices"
	"strconv"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// planTags plans for a list of tags. Those of a new object get mlgate's own in front.
func (p *planner) planTags(ref table.Ref) error {
	found, err := p.msg.Find(ref)
	if err != nil {
		return err
	}
	e := edit{kind: ref.Kind, of: ref.Of, resource: p.resource}
	if len(found) > 0 {
		e.value = found[0]
	}
	tags, err := readTags(e.value, ref.Of)
	if err != nil {
		return err
	}
	if ref.Kind == table.Tags && ref.Of == table.LoggedModel {
		p.planLoggedModelUpdate(tags)
	}
	for _, tag := range tags {
		// Clients copy tags from one object to the next, so mlgate's are dropped here, not refused.
		if ref.Kind == table.NewTags && tag.Key == NamespaceTag {
			continue
		}
		if keep, err := p.planTag(ref.Of, tag); err != nil {
			return err
		} else if keep {
			e.tags = append(e.tags, tag)
		}
	}
	if e.value == nil {
		e.fields, e.field = p.msg.Fields, ref.Steps[0].Name
	}
	p.plan.edits = append(p.plan.edits, e)
	return nil
}

// planLoggedModelUpdate lets whoever may register a model list its new version, and set no other tag.
func (p *planner) planLoggedModelUpdate(tags tagList) {
	t := target{kind: table.LoggedModel, id: p.primary.id, given: p.primary.id, verb: access.Update}
	if len(tags) > 0 && !slices.ContainsFunc(tags, func(t jsontree.Member) bool { return t.Key != versionsTag }) {
		if t.orAny = access.Models; !p.byName { // Either permission has admitted the request.
			return
		}
	}
	p.plan.targets = append(p.plan.targets, t)
}

// planTag says whether a client's tag is forwarded, and plans for what its value names.
func (p *planner) planTag(of table.Kind, tag jsontree.Member) (keep bool, err error) {
	text := tag.Value.Text()
	match := matchTag(of, tag.Key, p.cfg.KeepClientUser)
	if match.isLookalike() {
		return false, match.refuse()
	}
	switch match.why {
	case free:
		return true, nil
	case forNamespace:
		if text != p.namespace {
			return false, match.refuse()
		}
		return false, nil
	case forKind:
		isPrompt := p.resource == access.Prompts
		if !equalsLower(text, strconv.FormatBool(isPrompt)) {
			return false, match.refuse()
		}
		return !isPrompt, nil
	case forGate, forFiles, forUser:
		return false, nil
	}
	if tag.Value.Kind() != jsontree.String || text == "" {
		return true, nil
	}
	if err := checkLength(table.Tags, tag.Key, text); err != nil {
		return false, err
	}
	switch tag.Key {
	case scheduleTag:
		return true, p.planJobConfig(jobconfig.Schedule(text))
	case promptModelTag:
		return true, jobconfig.PromptModel(text)
	}
	p.plan.usesDefault = p.plan.usesDefault || tag.Key == promptExperimentsTag && listsDefaultExperiment(text)
	p.plan.edits = append(p.plan.edits, edit{kind: table.SetTag, of: of, value: tag.Value})
	return true, nil
}

func (p *planner) planSetTag(of table.Kind, key string) error {
	if match := matchTag(of, key, p.cfg.KeepClientUser); match.why == forGate || match.why == forFiles {
		return match.refuse()
	}
	keep, err := p.planTag(of, jsontree.Member{Key: key, Value: p.msg.Fields.Get("value")})
	p.skipUpstream = !keep
	return err
}

func (p *planner) planDeleteTag(of table.Kind, key string) error {
	match := matchTag(of, key, p.cfg.KeepClientUser)
	if match.why == free || match.why == forValue {
		return nil
	}
	if !match.isLookalike() {
		return match.refuse()
	}
	// The object may have such a tag from an earlier release, or from before mlgate. Keys are
	// unique, so if it has one of this exact spelling, the database can delete no other.
	tagged := parent{kind: of, id: p.primary.id, version: p.msg.Fields.Get("version").Text()}
	p.plan.targets = append(p.plan.targets, target{kind: table.DeleteTag, id: key, parent: tagged, refusal: match.refuse()})
	return nil
}
