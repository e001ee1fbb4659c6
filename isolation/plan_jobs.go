package isolation

import (
	"strconv"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// planJob plans for the i-th value at a place that tells MLflow what to execute. A registered
// scorer is checked too: it may be from before mlgate, or from under an older allow-list.
func (p *planner) planJob(ref table.Ref, i int, text string) error {
	registered := target{kind: table.ScorerName, id: text, parent: parent{id: p.experiment.id}, ifMissing: tolerateMissing}
	switch ref.Kind {
	case table.OptimizerConfig:
		return p.planJobConfig(jobconfig.Optimizer(text))
	case table.LLMSetting:
		return p.planJobConfig(jobconfig.LLMSetting(ref.Field, text))
	case table.Scorer:
		// Given a version, MLflow runs the registered scorer of the same name instead.
		versions := p.scorerVersions.Members()
		if err := p.planJobConfig(jobconfig.Scorer(text)); err != nil || i >= len(versions) || versions[i].Value.Kind() == jsontree.Null {
			return err
		}
		registered.id = jobconfig.ScorerName(text)
	case table.OnlineScorer:
		if rate, err := strconv.ParseFloat(p.msg.Fields.Get("sample_rate").Text(), 64); err == nil && rate == 0 {
			return nil
		}
	case table.ScorerID:
		registered = target{kind: table.ScorerID, id: text, refusal: refusal.Missing("The scorer %.200q does not exist.", text)}
	}
	p.plan.addOnce(registered)
	return nil
}

// planJobConfig plans for what configuration refers to, once it has passed its allow-list. The
// job itself reads MLflow directly, so nothing can be checked later.
func (p *planner) planJobConfig(refs jobconfig.References, err error) error {
	if err != nil {
		return err
	}
	if !p.scheme.confinesUntagged() && len(refs.Endpoints)+len(refs.SecretIDs) > 0 {
		return refusal.Denied("This uses an endpoint or secret of the AI gateway, which belongs to no namespace here. " +
			"It works where MLflow runs with --enable-workspaces and mlgate in workspaces mode.")
	}
	if len(refs.Endpoints) > 0 { // MLflow looks their names up in the workspace.
		p.require(access.Create, access.GatewayEndpointUse)
	}
	for _, id := range refs.SecretIDs {
		p.plan.addOnce(target{kind: table.Secret, id: id, given: id, verb: access.Get})
	}
	for _, id := range refs.TraceIDs { // A judge outlives the traces that it learned from, so they need not exist.
		p.plan.addOnce(target{kind: table.Trace, id: id, given: id, verb: access.Get, ifMissing: allowNew})
		if err := checkIDCount(len(p.plan.targets)); err != nil {
			return err
		}
	}
	return nil
}
