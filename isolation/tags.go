package isolation

import (
	"net/url"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/jsontree"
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
	if x.cfg.Mode == Tags && of == table.Experiment {
		tags = append(tags, newFolderTag())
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
	match := matchTag(of, tag.Key, x.cfg.KeepClientUser)
	if match.isLookalike() {
		return false, match.refuse()
	}
	switch match.why {
	case free:
		return true, nil
	case forNamespace:
		if text != x.Namespace {
			return false, match.refuse()
		}
		return false, nil
	case forKind:
		isPrompt := x.resource == access.Prompts
		if isPrompt && !says(text, "true") || !isPrompt && !says(text, "false") {
			return false, match.refuse()
		}
		return !isPrompt, nil
	case forGate, forFiles, forUser:
		return false, nil
	}
	if tag.Value.Kind() != jsontree.String {
		return true, nil
	}
	switch err = checkLength(table.Tags, tag.Key, text); {
	case err != nil || text == "":
	case tag.Key == versionsTag:
		text = x.storeVersionNames(text)
	case tag.Key == promptExperimentsTag:
		text, err = x.withDefaultExperiment(text)
	default:
		err = x.checkJobConfig(jobconfig.Schedule, text)
	}
	tag.Value.SetText(text)
	return true, err
}

func (x *exchange) checkSetTag(of table.Kind, key string) error {
	if match := matchTag(of, key, x.cfg.KeepClientUser); match.why == forGate || match.why == forFiles {
		return match.refuse()
	}
	keep, err := x.admitTag(of, jsontree.Member{Key: key, Value: x.msg.Fields.Get("value")})
	x.moot = !keep
	return err
}

func (x *exchange) checkDeleteTag(of table.Kind, key string) error {
	match := matchTag(of, key, x.cfg.KeepClientUser)
	if match.why == free || match.why == forValue {
		return nil
	}
	if !match.isLookalike() {
		return match.refuse()
	}
	// The object may have such a tag from an earlier release, or from before mlgate. Keys are
	// unique, so if it has one of this exact spelling, the database can delete no other.
	id, err := x.storedID(x.row.Refs[0].Kind, x.subject)
	if err != nil {
		return err
	}
	lookup, at := tagLookup(of, id, x.msg.Fields.Get("version").Text())
	a, err := x.ask(x.ctx, lookup)
	if err == nil && !a.saysMissing() {
		err = a.failure()
	}
	if err == nil && !storedTags(a.body.Get(at...)).has(key) {
		return match.refuse()
	}
	return err
}

// tagLookup returns the call that fetches an object, and the path to what holds its tags.
func tagLookup(of table.Kind, id, version string) (call, []string) {
	switch of {
	case table.Version:
		return call{path: api2 + "model-versions/get", query: url.Values{"name": {id}, "version": {version}}}, []string{"model_version"}
	case table.Run:
		return kinds[of].lookup(id), []string{"run", "data"}
	}
	return kinds[of].lookup(id), kinds[of].at
}
