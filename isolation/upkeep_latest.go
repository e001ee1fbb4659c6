package isolation

import (
	"context"
	"fmt"
	"net/http"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

func replaceLatestVersions(ctx context.Context, p *pipeline, _ *planner, found *jsontree.Value) error {
	return p.resolver.correctLatestVersions(ctx, found)
}

// correctLatestVersions fetches the latest versions of each model that a search has found, where
// the search cannot be trusted with them. MLflow 3.10 and 3.11 choose them by the model's name
// from all workspaces, and a version does not say which workspace it is in.
func (r *resolver) correctLatestVersions(ctx context.Context, found *jsontree.Value) error {
	const field = "latest_versions"
	if r.scheme.workspace() == "" {
		return nil
	}
	var models []*jsontree.Value
	for _, model := range found.Get("registered_models").Items() {
		if len(model.Get(field).Items()) > 0 {
			models = append(models, model)
		}
	}
	if len(models) == 0 || r.scopesLatestVersions(ctx) {
		return nil
	}
	if err := r.countLookups(len(models)); err != nil {
		return err
	}
	kind := kinds[table.Model]
	for _, model := range models {
		body, err := r.client.fetchIfExists(ctx, kind.lookup(model.Get("name").Text()))
		if err != nil {
			return err
		}
		if own := kind.objectIn(body).Get(field); own != nil {
			model.Set(field, own)
		} else {
			model.Delete(field)
		}
	}
	return nil
}

// scopesLatestVersions reports that MLflow is known to be 3.12 or later.
func (r *resolver) scopesLatestVersions(ctx context.Context) bool {
	version, ok := r.caches.mlflowVersion.Get("")
	if !ok {
		res, err := r.client.send(ctx, call{path: "/version"})
		if err != nil || res.status != http.StatusOK {
			return false
		}
		version = res.text
		r.caches.mlflowVersion.Put("", version)
	}
	var major, minor int
	_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
	return err == nil && (major > 3 || major == 3 && minor >= 12)
}
