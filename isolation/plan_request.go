package isolation

import (
	"cmp"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/otlp"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A planner reads a row and a message, and says what they name. It does no I/O.
type planner struct {
	*setting
	row *table.Row
	msg *message.Message
	// plan is the round being planned.
	plan plan

	// What earlier rounds have settled. primary is the object that the route is about, and
	// resource what it has turned out to be: a model or a prompt, say.
	primary, experiment object
	resource            access.Resource
	searchedModel       string
	rechecks            []recheck
	file                file
	search              search
	// namesObject reports that some target has been checked for the row's own verb.
	namesObject bool
	// Each element of a list needs these, and a search of a wide message for each would be slow.
	traceID        string
	scorerVersions *jsontree.Value
	// skipUpstream marks a request that asks for what already holds, or for what is ignored.
	skipUpstream bool
}

// take returns the round that has been planned, and starts the next.
func (p *planner) take() (round plan) {
	round, p.plan = p.plan, plan{}
	return round
}

// leadingObjects counts the refs at the start of a row that are looked up by ID or name.
func leadingObjects(row *table.Row) int {
	for i, ref := range row.Refs {
		if _, isObject := kinds[ref.Kind]; !isObject {
			return i
		}
	}
	return len(row.Refs)
}

// planObjects plans the first round of a request.
func (p *planner) planObjects() error {
	for _, field := range []string{"filter", "filter_string", "filterString"} {
		if err := checkLength(table.Filter, field, p.msg.Fields.Get(field).Text()); err != nil {
			return err
		}
	}
	// These families have no tag that could hold a maker.
	if p.row.WorkspacesOnly && p.row.Writes() && p.resource != access.GatewayEndpointUse {
		p.plan.permissions = append(p.plan.permissions, permission{resource: p.resource, unowned: true})
	}
	if p.resource == access.Webhooks && p.row.Writes() && p.row.Verb != access.Delete && !p.cfg.AllowWebhooks {
		return refusal.Denied("mlgate does not allow webhooks here, since by default MLflow sends one workspace's events to another's webhooks. " +
			"An administrator must run MLflow with MLFLOW_WEBHOOK_CACHE_TTL=0, and then allow webhooks in mlgate.")
	}
	p.plan.startsRequest, p.plan.usesDefault, p.plan.showsDefault = true, p.row.UsesDefault, p.row.ShowsDefault
	if p.byName && p.row.UsesDefault && !p.row.Writes() { // A guest's look leaves nothing behind.
		p.plan.usesDefault, p.plan.showsDefault = false, true
	}
	return p.planRefs(p.row.Refs[:leadingObjects(p.row)])
}

// planValues plans the second round of a request.
func (p *planner) planValues() error {
	p.traceID, p.scorerVersions = p.msg.Fields.Get("trace", "trace_info", "trace_id").Text(), p.msg.Fields.Get("scorer_versions")
	return p.planRefs(p.row.Refs[leadingObjects(p.row):])
}

// planNext takes in what a round has found, and plans what follows from that.
func (p *planner) planNext(last *plan, found resolution) error {
	for i, t := range last.targets {
		o := found.objects[i]
		p.namesObject = p.namesObject || t.verb == p.row.Verb || t.kind == table.NewModel
		if i == 0 && last.startsRequest {
			p.primary = o
			if t.kind == table.Model {
				p.resource = registryResource(o.prompt)
			}
		}
		switch {
		case t.kind == table.Experiment:
			p.experiment = o
		case t.kind == table.Trace && t.alters && o.ownership == absent && p.experiment.subfolder.IsShared():
			p.plan.addOnce(target{kind: newTraceFolder, id: t.id, path: p.experiment.root, ifMissing: allowNew, refusal: idTaken(t.kind, t.given)})
		case o.ownership != owned:
		case t.kind == searchedModel:
			p.searchedModel = t.id
		case t.kind == table.ArtifactPath:
			p.file = *o.file
		}
		if o.scorer != nil {
			if err := p.planJobConfig(o.scorer.References, o.scorer.refusal); err != nil {
				return err
			}
		}
	}
	return nil
}

// isScoped reports that the request, or else its response, is checked object by object.
func (p *planner) isScoped() bool {
	return p.namesObject || len(p.row.Response) > 0 && p.row.Response[0].Prune
}

func (p *planner) planRefs(refs []table.Ref) (err error) {
	for i := 0; i < len(refs) && err == nil; i++ {
		err = p.planRef(refs[i])
	}
	return err
}

func (p *planner) planRef(ref table.Ref) error {
	if ref.Kind == table.NewTags || ref.Kind == table.Tags {
		return p.planTags(ref)
	}
	values, err := p.valuesOf(ref)
	if err != nil {
		return err
	}
	for _, value := range values {
		if err := checkLength(ref.Kind, ref.Field, value.Text()); err != nil {
			return err
		}
	}
	if ref.Kind == table.AssessmentName {
		values = issueNames(p.msg.Fields, values)
	}
	first := map[string]*jsontree.Value{}
	for i, value := range values {
		text := value.Text()
		if earlier := first[text]; earlier != nil && ref.Kind != table.Scorer { // A scorer's place selects its version.
			p.plan.repeats = append(p.plan.repeats, repeat{value, earlier})
			continue
		}
		first[text] = value
		if err := cmp.Or(p.planValue(ref, i, value), checkIDCount(len(p.plan.targets))); err != nil {
			return err
		}
	}
	return nil
}

// valuesOf returns the strings at ref, or what stands for them in a request that leaves it out.
func (p *planner) valuesOf(ref table.Ref) ([]*jsontree.Value, error) {
	values, err := p.msg.Strings(ref)
	var text string
	switch {
	case err != nil || len(values) > 0:
		return values, err
	case ref.Absent == table.DefaultExperiment:
		text = defaultExperimentID
	case ref.Absent == table.Nothing:
		text = placeholderID(table.Experiment, 0)
	case ref.Absent == table.Required, ref.Absent == table.Everything && !p.scheme.confinesUntagged():
		return nil, message.Missing(p.msg.FirstAbsent(ref))
	case ref.Kind != table.Filter && ref.Kind != table.RunUser && ref.Kind != table.ArtifactPath:
		return nil, nil
	}
	return []*jsontree.Value{p.msg.Add(ref, text)}, nil
}

// text returns a top-level string that no ref of the row names, or "".
func (p *planner) text(field string) (string, error) {
	values, err := p.msg.Strings(table.NewRef(table.Text, field))
	if err != nil || len(values) == 0 {
		return "", err
	}
	return values[0].Text(), checkLength(table.Text, field, values[0].Text())
}

// planValue plans for the i-th value at ref.
func (p *planner) planValue(ref table.Ref, i int, value *jsontree.Value) error {
	text, fields := value.Text(), p.msg.Fields
	switch ref.Kind {
	case table.NewName, table.NewModel:
		return p.planNewName(ref, value)
	case table.Filter:
		return p.planFilter(ref, value)
	case table.SetTag:
		return p.planSetTag(ref.Of, text)
	case table.DeleteTag:
		return p.planDeleteTag(ref.Of, text)
	case table.RunUser:
		p.plan.edits = append(p.plan.edits, edit{kind: ref.Kind, value: value})
	case table.ArtifactPath:
		return p.planArtifactPath(ref, value)
	case table.StoredVersion:
		p.plan.targets = append(p.plan.targets, target{kind: ref.Kind, id: text, parent: parent{id: fields.Get("name").Text()}, path: fields.Get("path").Text()})
	case table.StoredTrace:
		p.plan.targets = append(p.plan.targets, target{kind: ref.Kind, id: text})
	case table.RelativePath:
		return checkRelativePath(text)
	case table.ChildID:
		return checkChildID(text)
	case table.Location:
		return checkLocation(p.setting, text)
	case table.Source:
		return p.planSource(value)
	case table.PromptURI:
		return p.planRegistryURI(value, promptsScheme, ref.Verb)
	case table.Assessment:
		// MLflow would follow this ID to any assessment, and one cannot be looked up without its trace.
		p.plan.targets = append(p.plan.targets, target{kind: ref.Kind, id: text, parent: parent{id: p.traceID}, value: value, ifMissing: tolerateMissing})
	case table.AssessmentName:
		return p.planObject(target{kind: table.Issue, given: text, verb: access.Update, alters: true, value: value})
	case table.Scorer, table.OptimizerConfig, table.LLMSetting, table.ScorerName, table.OnlineScorer, table.ScorerID:
		return p.planJob(ref, i, text)
	case table.BudgetScope:
		return checkBudgetScope(text)
	default:
		return p.planObject(target{
			kind: ref.Kind, given: text, verb: ref.Verb, alters: ref.Alters, value: value, ifMissing: policyOf(ref), awaited: ref.Awaited,
		})
	}
	return nil
}

func policyOf(ref table.Ref) missingPolicy {
	switch {
	case ref.MayBeNew:
		return allowNew
	case ref.MayDangle:
		return allowAbsent
	case ref.Idempotent:
		return tolerateMissing
	}
	return refuseMissing
}

// planObject adds a target that is looked up by the ID or name that it was given.
func (p *planner) planObject(t target) (err error) {
	if _, isObject := kinds[t.kind]; !isObject {
		return refusal.Fault("mlgate's row for %s has a ref of the kind %q, which a request cannot hold.", p.row.Name(), t.kind)
	}
	p.plan.object = cmp.Or(p.plan.object, t.given)
	if t.ifMissing == refuseMissing && !p.row.Writes() {
		t.ifMissing = tolerateMissing
	}
	t.id, err = storedID(p.scheme, t.kind, t.given)
	p.plan.targets = append(p.plan.targets, t)
	return cmp.Or(err, checkIDCount(len(p.plan.targets)))
}

func (p *planner) require(verb access.Verb, resource access.Resource) {
	if needed := (permission{verb: verb, resource: resource}); !slices.Contains(p.plan.permissions, needed) {
		p.plan.permissions = append(p.plan.permissions, needed)
	}
}

// planSpans plans for a batch of spans. A client chooses its trace IDs, and MLflow adds a span
// to whichever trace has that ID.
func (p *planner) planSpans(batch *otlp.Batch) error {
	for key := range batch.TagKeys {
		if err := checkSpanTag(key); err != nil {
			return err
		}
	}
	for id := range batch.Traces {
		if err := p.planObject(target{kind: table.Trace, given: id, verb: access.Update, alters: true, ifMissing: allowNew}); err != nil {
			return err
		}
	}
	return nil
}
