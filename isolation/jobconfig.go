package isolation

import (
	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jobconfig"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A configParser checks one kind of configuration against its allow-list.
type configParser func(text string) (jobconfig.References, error)

// checkJobConfigs checks the configuration at one place of a request.
func (x *exchange) checkJobConfigs(ref table.Ref, values []*jsontree.Value) error {
	parse := jobconfig.Scorer
	switch ref.Kind {
	case table.OptimizerConfig:
		parse = jobconfig.Optimizer
	case table.LLMSetting:
		parse = func(text string) (jobconfig.References, error) { return jobconfig.LLMSetting(ref.Field, text) }
	}
	for _, value := range values {
		if err := x.checkJobConfig(parse, value.Text()); err != nil {
			return err
		}
	}
	return x.checkRegisteredScorers(ref.Kind, values)
}

// checkJobConfig checks configuration that MLflow will execute, and authorizes what it refers
// to. The job itself reads MLflow directly, so nothing can be checked later.
func (x *exchange) checkJobConfig(parse configParser, text string) error {
	refs, err := parse(text)
	if err != nil {
		return err
	}
	if x.cfg.Mode == Tags && len(refs.Endpoints)+len(refs.SecretIDs) > 0 {
		return refusal.Denied("This uses an endpoint or secret of the AI gateway, which belongs to no namespace here. " +
			"It works where MLflow runs with --enable-workspaces and mlgate in workspaces mode.")
	}
	if len(refs.Endpoints) > 0 { // MLflow looks their names up in the workspace.
		if err := x.require(access.Create, access.GatewayEndpointUse); err != nil {
			return err
		}
	}
	if len(refs.SecretIDs) > 0 {
		if err := x.checkObjects(table.Ref{Kind: table.Secret, Verb: access.Get}, stringValues(refs.SecretIDs)); err != nil {
			return err
		}
	}
	if len(refs.TraceIDs) == 0 {
		return nil
	}
	// A judge outlives the traces that it learned from, so they need not exist.
	return x.checkObjects(table.Ref{Kind: table.Trace, Verb: access.Get, MayBeNew: true}, stringValues(refs.TraceIDs))
}

func stringValues(texts []string) []*jsontree.Value {
	values := make([]*jsontree.Value, len(texts))
	for i, text := range texts {
		values[i] = jsontree.NewString(text)
	}
	return values
}
