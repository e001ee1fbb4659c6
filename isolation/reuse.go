package isolation

import (
	"context"
	"errors"
	"slices"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// SQLite gives a new experiment the ID, and so the folder, of one that "mlflow gc" has removed,
// and gc leaves files there. With workspaces, such a folder stays in its namespace.

// newFolderTag keeps a new experiment away from what its folder may hold already.
func newFolderTag() jsontree.Member {
	return newTag(artifacts.FolderTag, string(artifacts.NewSubfolder()))
}

// claimFolder gives a new experiment the whole of its folder, if that is empty. If this fails,
// the experiment works all the same, with its loose files in a subfolder.
func (f files) claimFolder(ctx context.Context, id string) {
	f.x.forgetExperiment(id)
	if f.x.cfg.Mode != Tags || !isExperimentID(id) {
		return
	}
	experiment, err := f.x.find(ctx, table.Experiment, id)
	folder := f.Workspace.URI(experiment.root)
	if err != nil || !folder.Proxied() {
		return
	}
	if entries, err := f.readDir(ctx, folder); err != nil || len(entries) > 0 {
		return
	}
	tag := fields("experiment_id", id, "key", artifacts.FolderTag, "value", string(artifacts.Exclusive))
	_, _ = f.x.fetch(ctx, call{path: api2 + "experiments/set-experiment-tag", body: tag})
	f.x.forgetExperiment(id)
}

// checkNewTraces refuses an ID that would give a new trace the files of an earlier one.
func (f files) checkNewTraces() error {
	folder := f.Workspace.URI(f.x.experiment.root)
	if !f.x.experiment.subfolder.IsShared() || !folder.Proxied() {
		return nil
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(f.x.newTraces))) {
		switch entries, err := f.readDir(f.x.ctx, artifacts.TraceFolder(folder, id)); {
		case errors.Is(err, errNoArtifactStore): // Another server relays the files, past mlgate.
			return nil
		case err != nil:
			return err
		case len(entries) > 0:
			return refusal.Invalid("The trace ID %.80q cannot be used. Choose a new, random one.", id)
		}
	}
	return nil
}
