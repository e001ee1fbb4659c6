package main

import (
	"context"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/adopt"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/internal/artifacts"
)

// An inventory is what one workspace holds, or all of an MLflow that has none.
type inventory struct {
	client    mlflow.Client
	workspace artifacts.Workspace
	objects   []mlflow.Object
	// owner returns an object's namespace, or "".
	owner func(mlflow.Object) string
}

func (inv inventory) experiments() []mlflow.Object {
	return slices.DeleteFunc(slices.Clone(inv.objects), func(o mlflow.Object) bool { return o.Kind != mlflow.Experiment })
}

func (d *doctor) checkFiles(ctx context.Context, client mlflow.Client, objects []mlflow.Object, workspaces, serves bool) {
	inventories := []inventory{{client: client, objects: objects, owner: adopt.Owner}}
	if workspaces {
		var err error
		if inventories, err = d.readWorkspaces(ctx, client); err != nil {
			d.failf("See MLflow's log.", "MLflow cannot list what its workspaces hold: %v", err)
			return
		}
	}
	d.checkDirectAccess(inventories)
	if serves {
		d.checkLayouts(ctx, inventories)
	}
	d.checkOverlaps(inventories, workspaces)
	d.checkSources(ctx, inventories)
}

func (d *doctor) readWorkspaces(ctx context.Context, client mlflow.Client) ([]inventory, error) {
	names, err := client.Workspaces(ctx)
	if err != nil {
		return nil, err
	}
	var inventories []inventory
	for _, name := range names {
		namespace := name
		if name == artifacts.DefaultWorkspace {
			namespace = d.gate.Isolation.DefaultWorkspace
		}
		inv := inventory{client: client.In(name), workspace: artifacts.Workspace(name), owner: func(mlflow.Object) string { return namespace }}
		if inv.objects, err = inv.client.Objects(ctx); err != nil {
			return nil, err
		}
		inventories = append(inventories, inv)
	}
	return inventories, nil
}

func (d *doctor) checkDirectAccess(inventories []inventory) {
	var inStore, viaHost []string
	for _, inv := range inventories {
		for _, o := range inv.experiments() {
			switch {
			case o.Deleted:
			case !inv.workspace.URI(o.Location).Proxied():
				inStore = append(inStore, label(o))
			case strings.Contains(o.Location, "://") && !strings.Contains(o.Location, ":///"):
				viaHost = append(viaHost, label(o))
			}
		}
	}
	if len(inStore) > 0 {
		d.warnf("Give each team its own permissions in that store. For new experiments, start MLflow without --default-artifact-root.",
			"clients fetch some files from the store themselves, past mlgate: %s", sample(inStore))
	}
	if len(viaHost) > 0 {
		d.warnf("Check that the host is mlgate's. For new experiments, give MLflow a --default-artifact-root with no host.",
			"some artifact locations name a host, to which clients send their files: %s", sample(viaHost))
	}
}
