package isolation

import (
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// checkTags checks a list of tags, and puts the gate's own before those of a new object.
func (x *exchange) checkTags(ref table.Ref) error {
	found, err := x.msg.Find(ref)
	if err != nil {
		return err
	}
	var given *jsontree.Value
	if len(found) > 0 {
		given = found[0]
	}
	tags, err := readTags(given, ref.Of)
	if err != nil {
		return err
	}
	if ref.Kind == table.Tags && ref.Of == table.LoggedModel &&
		(len(tags) == 0 || slices.ContainsFunc(tags, func(t jsontree.Member) bool { return t.Key != versionsTag })) {
		if err := x.require(access.Update, access.Experiments); err != nil {
			return err
		}
	}
	var kept tagList
	if ref.Kind == table.NewTags {
		kept = x.ownTags(ref.Of)
	}
	for _, tag := range tags {
		// Clients copy tags from one object to the next, so those of the gate are dropped
		// here, not refused.
		keep, err := x.admitTag(ref.Of, tag)
		if err != nil {
			return err
		}
		if keep {
			kept = append(kept, tag)
		}
	}
	shape := given.Kind()
	if ref.Of == table.Dataset {
		shape = jsontree.String
	}
	if given != nil {
		*given = *kept.encode(shape)
	} else if len(kept) > 0 {
		x.msg.Fields.Set(ref.Steps[0].Name, kept.encode(shape))
	}
	return nil
}

// ownTags returns the tags that the gate gives a new object.
func (x *exchange) ownTags(of table.Kind) tagList {
	switch of {
	case table.Run:
		return x.userTags()
	case table.LoggedModel:
		return nil
	}
	var tags tagList
	if x.cfg.Mode == Tags {
		tags = append(tags, newTag(NamespaceTag, x.Namespace))
	}
	if x.resource == access.Prompts {
		tags = append(tags, newTag(promptTag, "true"))
	}
	if x.InCatalog && of != table.Version {
		tags = append(tags, newTag(makerTag, x.maker()))
	}
	return tags
}

// admitTag says whether a client's tag is passed on. It may rewrite the value.
func (x *exchange) admitTag(of table.Kind, tag jsontree.Member) (keep bool, err error) {
	text := tag.Value.Text()
	switch x.reservation(of, tag.Key) {
	case forNamespace:
		if tag.Key != NamespaceTag || text != x.Namespace {
			return false, reservedTag(tag.Key, forNamespace)
		}
		return false, nil
	case forKind:
		isPrompt := x.resource == access.Prompts
		if tag.Key != promptTag || isPrompt && !says(text, "true") || !isPrompt && !says(text, "false") {
			return false, reservedTag(tag.Key, forKind)
		}
		return !isPrompt, nil
	case forGate, forFiles, forUser:
		return false, nil
	}
	if tag.Value.Kind() != jsontree.String {
		return true, nil
	}
	namesVersions := of == table.LoggedModel && tag.Key == versionsTag
	namesExperiments := of == table.Model && tag.Key == promptExperimentsTag
	if !namesVersions && !namesExperiments && (of != table.Experiment || foldKey(tag.Key) != scheduleTag) {
		return true, nil
	}
	switch err = checkLength(table.Tags, tag.Key, text); {
	case err != nil || text == "":
	case namesVersions:
		text = x.storeVersionNames(text)
	case namesExperiments:
		text, err = x.withDefaultExperiment(text)
	default:
		err = x.checkJobConfig(jobconfig.Schedule, text)
	}
	tag.Value.SetText(text)
	return true, err
}

func (x *exchange) checkSetTag(of table.Kind, key string) error {
	if why := x.reservation(of, key); why == forGate || why == forFiles {
		return reservedTag(key, why)
	}
	keep, err := x.admitTag(of, jsontree.Member{Key: key, Value: x.msg.Fields.Get("value")})
	x.moot = !keep
	return err
}

func (x *exchange) checkDeleteTag(of table.Kind, key string) error {
	if why := x.reservation(of, key); why != free {
		return reservedTag(key, why)
	}
	return nil
}

func reservedTag(key string, why reservation) error {
	return refusal.Invalid("The tag %.250q is reserved: %s. It cannot be changed or removed.", key, why)
}
