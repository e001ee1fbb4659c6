package isolation

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/filter"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// planFilter plans to narrow a search to the namespace before it runs, so that its pages are full.
func (p *planner) planFilter(ref table.Ref, value *jsontree.Value) error {
	parsed, err := filter.Parse(value.Text())
	switch {
	case err != nil && ref.Of == table.LoggedModel: // Their experiments confine these, whatever the filter says.
		return nil
	case err != nil:
		return &filterError{ref, value.Text(), err}
	case ref.Of == table.Model || ref.Of == table.Version:
		p.resource = registryResource(searchesPrompts(parsed))
	}
	if ref.Of != table.LoggedModel {
		p.search = search{resource: p.resource, filter: ref}
	}
	patternBytes := 0
	for _, c := range parsed.Clauses {
		field := translatedField(p.scheme, ref.Of, c)
		p.plan.usesDefault = p.plan.usesDefault || field == listedExperiments
		if !needsRecheck(field, c) {
			continue
		}
		if patternBytes += len(c.Strings[0].Text) + 1; patternBytes > maxRecheckBytes {
			return refusal.TooLarge("The filter's patterns for %.80q are over mlgate's limit of %d bytes.", c.Key, maxRecheckBytes)
		}
		p.rechecks = append(p.rechecks, recheck{field, filter.Like(c.Operator, c.Strings[0].Text)})
	}
	// A version that MLflow made itself, in a job, has no tag. A search of one model can go
	// by the model's instead.
	i := slices.IndexFunc(parsed.Clauses, func(c filter.Clause) bool {
		return !c.Tag && c.Key == "name" && c.Operator == "=" && len(c.Strings) == 1
	})
	if i >= 0 {
		p.search.onlyName = parsed.Clauses[i].Strings[0].Text
	}
	if i >= 0 && ref.Of == table.Version && !p.scheme.confinesUntagged() {
		if name := p.scheme.prefix(table.Model) + parsed.Clauses[i].Strings[0].Text; !strings.ContainsAny(name, `'\`) {
			p.plan.targets = append(p.plan.targets, target{kind: searchedModel, id: name, ifMissing: tolerateMissing})
		}
	}
	p.plan.edits = append(p.plan.edits, edit{kind: table.Filter, of: ref.Of, value: value, filter: parsed})
	return nil
}

// searchesPrompts follows MLflow: the first clause on the prompt tag picks the kind.
func searchesPrompts(f *filter.Filter) bool {
	i := slices.IndexFunc(f.Clauses, func(c filter.Clause) bool { return c.Tag && c.Key == tagname.Prompt })
	if i < 0 || len(f.Clauses[i].Strings) != 1 {
		return false
	}
	operator, operand := f.Clauses[i].Operator, f.Clauses[i].Strings[0].Text
	return operator == "=" && equalsLower(operand, "true") || operator == "!=" && equalsLower(operand, "false")
}

// A field is one that MLflow stores otherwise than users see it.
type field int

const (
	untranslated field = iota
	prefixedName
	experimentID
	// These three differ somewhere in the middle of their text.
	versionSource
	listedVersions
	listedExperiments
)

func translatedField(s scheme, of table.Kind, c filter.Clause) field {
	switch hasPrefix := s.prefix(of) != ""; {
	case of == table.Experiment && !c.Tag && c.Key == "experiment_id":
		return experimentID
	case of == table.Model && c.Tag && c.Key == promptExperimentsTag:
		return listedExperiments
	case hasPrefix && of == table.LoggedModel && c.Tag && c.Key == versionsTag:
		return listedVersions
	case hasPrefix && of == table.Version && !c.Tag && c.Key == "source_path":
		return versionSource
	case hasPrefix && of != table.LoggedModel && !c.Tag && c.Key == "name":
		return prefixedName
	}
	return untranslated
}

// This is how the SDK and the UI ask for an experiment's prompts.
var oneListedExperiment = regexp.MustCompile(`^%,\d+,%$`)

// needsRecheck reports that no pattern for the stored text says just what c does. MLflow then
// gets a wider one, and what it finds is checked against c.
func needsRecheck(f field, c filter.Clause) bool {
	return c.IsPattern() && (f == versionSource || f == listedVersions ||
		f == listedExperiments && !oneListedExperiment.MatchString(c.Strings[0].Text))
}

// maxRecheckBytes is twice the longest source. A match takes time in proportion to it.
const maxRecheckBytes = 1 << 10

// A recheck is a client's pattern for a field.
type recheck struct {
	field   field
	pattern *regexp.Regexp
}

func (r recheck) passes(shown *jsontree.Value) bool {
	switch r.field {
	case listedVersions:
		return r.pattern.MatchString(storedTags(shown.Get("info")).text(versionsTag))
	case listedExperiments:
		return r.pattern.MatchString(storedTags(shown).text(promptExperimentsTag))
	default:
		return r.pattern.MatchString(shown.Get("source").Text())
	}
}
