package isolation

import (
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// checkRefs checks, and where needed rewrites, every place that the row lists.
func (x *exchange) checkRefs() error {
	x.resource = x.row.Resource
	for _, field := range []string{"filter", "filter_string", "filterString"} {
		if err := checkLength(table.Filter, field, x.msg.Fields.Get(field).Text()); err != nil {
			return err
		}
	}
	// These families have no tag that could remember a maker.
	if x.row.WorkspacesOnly && x.row.Writes() && x.resource != access.GatewayEndpointUse {
		if err := x.requireMaker("", x.resource); err != nil {
			return err
		}
	}
	if x.resource == access.Webhooks && x.row.Writes() && x.row.Verb != access.Delete && !x.cfg.AllowWebhooks {
		return refusal.Denied("Webhooks are off, since by default MLflow sends one workspace's events to another's webhooks. " +
			"An administrator must run MLflow with MLFLOW_WEBHOOK_CACHE_TTL=0, and then allow webhooks in the gate.")
	}
	if x.row.UsesDefault {
		if _, err := x.defaultExperiment(); err != nil {
			return err
		}
	}
	for _, ref := range x.row.Refs {
		if err := x.checkRef(ref); err != nil {
			return err
		}
	}
	return nil
}

func (x *exchange) checkRef(ref table.Ref) error {
	if ref.Kind == table.NewTags || ref.Kind == table.Tags {
		return x.checkTags(ref)
	}
	values, err := x.msg.Strings(ref)
	if err == nil && len(values) == 0 {
		values, err = x.fillAbsent(ref)
	}
	if err != nil || len(values) == 0 {
		return err
	}
	for _, value := range values {
		if err := checkLength(ref.Kind, ref.Field, value.Text()); err != nil {
			return err
		}
	}
	if _, isObject := kinds[ref.Kind]; isObject {
		return x.checkObjects(ref, values)
	}
	if ref.Kind == table.Assessment {
		return x.confineAssessments(values)
	}
	if ref.Kind == table.AssessmentName {
		return x.checkAssessmentNames(values)
	}
	switch ref.Kind {
	case table.Scorer, table.OptimizerConfig, table.LLMSetting:
		return x.checkJobConfigs(ref, values)
	case table.ScorerName, table.OnlineScorer, table.ScorerID:
		return x.checkRegisteredScorers(ref.Kind, values)
	}
	for _, value := range values {
		if err := x.checkValue(ref, value); err != nil {
			return err
		}
	}
	return nil
}

// fillAbsent returns what stands for a ref that the request leaves out, if anything does.
func (x *exchange) fillAbsent(ref table.Ref) ([]*jsontree.Value, error) {
	var text string
	switch {
	case ref.Absent == table.DefaultExperiment:
		text = defaultExperimentID
	case ref.Absent == table.Nothing:
		text = ghostID(table.Experiment, 0)
	case ref.Absent == table.Required, ref.Absent == table.Everything && x.cfg.Mode == Tags:
		name := strings.Trim(strings.TrimPrefix(ref.Field, "header:"), "{}[]")
		return nil, refusal.Invalid("Missing value for required parameter '%s'. "+
			"See the API docs for more information about request parameters.", name)
	case ref.Kind != table.Filter && ref.Kind != table.RunUser && ref.Kind != table.ArtifactPath:
		return nil, nil
	}
	return []*jsontree.Value{x.msg.Add(ref, text)}, nil
}

func (x *exchange) checkValue(ref table.Ref, value *jsontree.Value) error {
	switch ref.Kind {
	case table.NewName:
		return x.checkNewName(ref.Of, value)
	case table.NewModel:
		return x.checkNewModel(value)
	case table.Filter:
		return x.scopeFilter(ref, value)
	case table.SetTag:
		return x.checkSetTag(ref.Of, value.Text())
	case table.DeleteTag:
		return x.checkDeleteTag(ref.Of, value.Text())
	case table.RunUser:
		x.stampUser(value)
		return nil
	case table.ArtifactPath:
		return x.files().checkPath(ref, value)
	case table.StoredVersion:
		return x.files().checkStoredSource(value.Text())
	case table.StoredTrace:
		return x.files().checkTraceLocation(value.Text())
	case table.RelativePath:
		return checkRelativePath(value.Text())
	case table.ChildID:
		return checkChildID(value.Text())
	case table.Location:
		return x.checkLocation(value.Text())
	case table.Source:
		return x.checkSource(value)
	case table.PromptURI:
		return x.checkRegistryURI(value, promptsScheme, ref.Verb)
	case table.BudgetScope:
		return checkBudgetScope(value.Text())
	default:
		return refusal.Fault("The row %s has a ref of the kind %q, which a request cannot hold.", x.row.Name(), ref.Kind)
	}
}

// checkBudgetScope refuses a global budget, which would cap every workspace.
func checkBudgetScope(scope string) error {
	if scope != "WORKSPACE" && scope != "ENDPOINT" {
		return refusal.Denied("A budget's target_scope must be WORKSPACE or ENDPOINT, not %.40q: others reach past the namespace.", scope)
	}
	return nil
}
