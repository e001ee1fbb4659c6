package isolation

import (
	"context"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// upkeepByRow has what must follow once MLflow has accepted a request, before the client hears of it.
var upkeepByRow = map[string]func(ctx context.Context, p *pipeline, request *planner, response *jsontree.Value) error{
	table.CreateExperiment: func(ctx context.Context, p *pipeline, _ *planner, created *jsontree.Value) error {
		p.resolver.files(ctx).claimFolder(created.Get("experiment_id").Text())
		return nil
	},
	table.DeleteExperiment: forgetExperiment,
	table.UpdateExperiment: forgetExperiment,
	table.DownloadURI:      resolveRunsURI,
	table.RenameModel:      restoreTags,
	table.SearchModels:     replaceLatestVersions,
}

func forgetExperiment(_ context.Context, p *pipeline, request *planner, _ *jsontree.Value) error {
	p.resolver.caches.forgetExperiment(request.primary.id)
	return nil
}

// resolveRunsURI spares the SDK a look at the run, which whoever may only get the model is refused.
func resolveRunsURI(ctx context.Context, p *pipeline, _ *planner, response *jsontree.Value) error {
	uri := response.Get("artifact_uri")
	if !strings.HasPrefix(uri.Text(), runsScheme) {
		return nil
	}
	if seesRuns, err := p.decider.may(ctx, access.Get, access.Experiments); seesRuns || err != nil {
		return err
	}
	roots, err := p.resolver.files(ctx).rootsOf(uri.Text())
	if len(roots) > 0 {
		uri.SetText(roots[0])
	}
	return err
}

// claimFolder gives a new experiment the whole of its folder, if that is empty. SQLite hands out
// the ID of an experiment that "mlflow gc" has removed, and gc leaves files behind. If this
// fails, the experiment works all the same, with its loose files in a subfolder.
func (f fileResolver) claimFolder(id string) {
	f.caches.forgetExperiment(id)
	if f.scheme.confinesUntagged() || !isExperimentID(id) {
		return
	}
	experiment, err := f.resolver.find(f.ctx, objectKey{table.Experiment, id})
	folder := f.store.Workspace.URI(experiment.root)
	if err != nil || !folder.Proxied() {
		return
	}
	if entries, err := f.readDir(folder); err != nil || len(entries) > 0 {
		return
	}
	tag := fields("experiment_id", id, "key", tagname.Folder, "value", string(artifacts.Exclusive))
	_, _ = f.client.fetch(f.ctx, call{path: api2 + "experiments/set-experiment-tag", body: tag})
	f.caches.forgetExperiment(id)
}

// restoreTags gives a renamed model mlgate's tags again, if it has lost them. MLflow's file
// store drops them without saying so, which would leave the model to nobody.
func restoreTags(ctx context.Context, p *pipeline, request *planner, _ *jsontree.Value) error {
	name, kind := request.msg.Fields.Get("new_name").Text(), kinds[table.Model]
	body, err := p.client.fetch(ctx, kind.lookup(name))
	if err != nil {
		return err
	}
	has := storedTags(kind.objectIn(body))
	// An admin's rename must not make it theirs.
	for _, tag := range p.rewriter.newTags(table.Model, request.resource, request.primary.maker) {
		if has.text(tag.Key) != "" {
			continue
		}
		set := call{path: api2 + "registered-models/set-tag", body: fields("name", name, "key", tag.Key, "value", tag.Value.Text())}
		if _, err := p.client.fetch(ctx, set); err != nil {
			return err
		}
	}
	return nil
}
