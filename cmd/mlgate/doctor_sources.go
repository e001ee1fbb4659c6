package main

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/mlflow"
	"github.com/mlgate/mlgate/internal/artifacts"
)

func (d *doctor) checkSources(ctx context.Context, inventories []inventory) {
	for _, inv := range inventories {
		if err := d.checkSourcesIn(ctx, inv); err != nil {
			d.failf("See MLflow's log.", "the sources of model versions cannot be checked: %v", err)
		}
	}
}

func (d *doctor) checkSourcesIn(ctx context.Context, inv inventory) error {
	versions, err := inv.client.Versions(ctx)
	if err != nil {
		return err
	}
	resolvers, outside := map[string]artifacts.Resolver{}, map[string][]string{}
	for _, model := range inv.objects {
		namespace := inv.owner(model)
		if model.Kind != mlflow.Model || namespace == "" {
			continue
		}
		resolver, ok := resolvers[namespace]
		if !ok {
			resolver = inv.client.Resolver(ctx, inv.objects, func(o mlflow.Object) bool { return inv.owner(o) == namespace })
			resolver.Locations = d.gate.Isolation.Locations[namespace]
			resolvers[namespace] = resolver
		}
		for _, v := range versions[model.Name] {
			source, err := inv.client.Files(ctx, v)
			if mlflow.AsError(err).Status == http.StatusBadRequest { // This MLflow refuses the name, and so serves nothing.
				break
			} else if err != nil {
				return err
			}
			if inside, err := resolver.MayFollow(source, ""); err != nil {
				return err
			} else if !inside {
				outside[namespace] = append(outside[namespace], fmt.Sprintf("%s version %s at %q", label(model), v.ID, artifacts.WithoutSecrets(source)))
			}
		}
	}
	for _, namespace := range slices.Sorted(maps.Keys(outside)) {
		d.warnf(`Give the namespace their experiments with "mlgate adopt", or a --location that holds only its own files.`,
			"some versions of the namespace %q have their files outside it, and mlgate does not serve those: %s", namespace, strings.Join(outside[namespace], ", "))
	}
	return nil
}
