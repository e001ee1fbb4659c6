package isolation

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// defaultExperimentID is what clients send when no experiment was chosen.
const defaultExperimentID = "0"

// defaultExperiment returns the ID of the namespace's default experiment, made on first
// use. It is found by its tag, since users may rename or delete it.
func (r *resolver) defaultExperiment(ctx context.Context) (string, error) {
	if id, ok := r.caches.defaultExperiments.Get(r.namespace); ok {
		return id, nil
	}
	// The lookups may outlast this request, so they have nothing of it.
	r = &resolver{setting: new(*r.setting), client: r.client, caches: r.caches}
	return r.caches.defaultExperiments.Load(ctx, r.namespace, lookupTimeout, func(ctx context.Context) (string, error) {
		if id, err := r.findDefault(ctx); id != "" || err != nil {
			return id, err
		}
		// A name may be taken by another replica doing the same, or by an adopted experiment.
		const attempts = 5
		name := "Default"
		for attempt := range attempts {
			if id, err := r.createDefault(ctx, name); id != "" || err != nil {
				return id, err
			}
			if id, err := r.searchDefault(ctx); id != "" || err != nil {
				return id, err
			}
			name = fmt.Sprintf("Default (%d)", attempt+2)
		}
		return "", mlflowUnavailable(errors.New("every name for the default experiment is taken"))
	})
}

// existingDefault is defaultExperiment for a request that only shows the ID. It returns "" if there is none.
func (r *resolver) existingDefault(ctx context.Context) (string, error) {
	if id, ok := r.caches.defaultExperiments.Get(r.namespace); ok {
		return id, nil
	}
	id, err := r.findDefault(ctx)
	if id != "" && err == nil {
		r.caches.defaultExperiments.Put(strings.Clone(r.namespace), id)
	}
	return id, err
}

func (r *resolver) findDefault(ctx context.Context) (string, error) {
	// A namespace that has been given the real experiment 0 must be able to name it.
	if o, err := r.find(ctx, objectKey{table.Experiment, defaultExperimentID}); err != nil || o.ownership == owned {
		return defaultExperimentID, err
	}
	return r.searchDefault(ctx)
}

func (r *resolver) searchDefault(ctx context.Context) (string, error) {
	filter := allOf(tagClause(tagname.Default, "true"), r.scheme.clause(table.Experiment))
	body, err := r.client.fetch(ctx, call{path: api2 + "experiments/search", query: url.Values{
		"filter": {filter}, "view_type": {"ALL"}, "order_by": {"creation_time ASC"}, "max_results": {"1"},
	}})
	for _, experiment := range body.Get("experiments").Items() {
		if o := r.inspect(table.Experiment, experiment); err == nil && o.ownership == owned {
			return strings.Clone(o.id), nil
		}
	}
	return "", err
}

// createDefault returns no ID and no error if the name is taken.
func (r *resolver) createDefault(ctx context.Context, name string) (string, error) {
	body := fields("name", r.scheme.prefix(table.Experiment)+name)
	body.Set("tags", append(tagList{newTag(tagname.Default, "true")}, r.scheme.newTags(table.Experiment)...).encode(jsontree.Array))
	res, err := r.client.send(ctx, call{path: api2 + "experiments/create", body: body})
	if err != nil || res.isTaken() {
		return "", err
	}
	if err := res.failure(); err != nil {
		return "", err
	}
	if id := res.body.Get("experiment_id").Text(); isExperimentID(id) {
		r.files(ctx).claimFolder(id)
		return id, nil
	}
	return "", mlflowUnavailable(errors.New("a new experiment has no ID"))
}
