package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/internal/artifacts"
)

// checkLayouts tries the newest experiment under each artifact root.
func (d *doctor) checkLayouts(ctx context.Context, inventories []inventory) {
	tried, failed := 0, false
	for _, inv := range inventories {
		newest := map[string]mlflow.Object{}
		for _, o := range inv.experiments() {
			location := inv.workspace.URI(o.Location)
			root, _ := location.Split()
			if other := newest[root.Path()]; location.Proxied() && !o.Deleted && cmp.Or(len(o.ID)-len(other.ID), cmp.Compare(o.ID, other.ID)) > 0 {
				newest[root.Path()] = o
			}
		}
		for _, root := range slices.Sorted(maps.Keys(newest)) {
			tried++
			if err := inv.tryLayout(ctx, newest[root]); err != nil {
				failed = true
				d.failf("Check MLflow's --default-artifact-root and --artifacts-destination, and any plugin that chooses where files go.",
					"the files of %s would not be served: %v", label(newest[root]), err)
			}
		}
	}
	if tried > 0 && !failed {
		d.okf("files are where mlgate looks for them, under each artifact root")
	}
}

// tryLayout follows an experiment's files as a client would, and checks that they resolve to it alone.
func (inv inventory) tryLayout(ctx context.Context, experiment mlflow.Object) error {
	run, err := inv.client.SampleRun(ctx, experiment.ID)
	if err != nil {
		return err
	}
	uri := cmp.Or(run.Location, experiment.Location)
	folder := inv.workspace.URI(uri)
	if !folder.Proxied() {
		return fmt.Errorf("its run keeps them at %q, which MLflow does not relay", artifacts.WithoutSecrets(uri))
	}
	byPath, err := inv.client.ListFolder(ctx, folder.Path())
	if err != nil {
		return err
	}
	if run.RunID != "" {
		if byRun, err := inv.client.ListRun(ctx, run.RunID); err != nil {
			return err
		} else if !slices.Equal(byPath, byRun) {
			return fmt.Errorf("MLflow lists other files at %q than for the run %s", folder.Path(), run.RunID)
		}
	} else if _, name := folder.Split(); name != experiment.ID {
		return nil // Such a location is known only by the runs in it.
	}
	for _, isOwner := range []bool{true, false} {
		resolver := inv.client.Resolver(ctx, inv.objects, func(o mlflow.Object) bool { return (o.ID == experiment.ID) == isOwner })
		if holder, err := resolver.Resolve(folder.Join("file")); err != nil {
			return err
		} else if holder.Writable() != isOwner {
			return errors.New("mlgate cannot tell from the path " + shown(folder.Path()) + " that they are this experiment's")
		}
	}
	return nil
}
