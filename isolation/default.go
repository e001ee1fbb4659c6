package isolation

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	// defaultExperimentID is what clients send when no experiment was chosen.
	defaultExperimentID = "0"
	// promptExperimentsTag lists, as ",1,2,", the experiments that show a prompt.
	promptExperimentsTag = "_mlflow_experiment_ids"
)

// defaultExperiment returns the ID of the namespace's default experiment, made on first
// use. It is found by its tag, since users may rename or delete it.
func (x *exchange) defaultExperiment() (string, error) {
	return x.defaults.Load(x.ctx, x.Namespace, askTimeout, func(ctx context.Context) (string, error) {
		// A namespace that has been given the real experiment 0 must be able to name it.
		if o, err := x.find(ctx, table.Experiment, defaultExperimentID); err != nil || o.standing == owned {
			return defaultExperimentID, err
		}
		// A name may be taken by another replica doing the same, or by an adopted experiment.
		const attempts = 5
		name := "Default"
		for attempt := range attempts {
			if id, err := x.searchDefault(ctx); id != "" || err != nil {
				return id, err
			}
			if id, err := x.createDefault(ctx, name); id != "" || err != nil {
				return id, err
			}
			name = fmt.Sprintf("Default (%d)", attempt+2)
		}
		return "", mlflowUnavailable(errors.New("every name for the default experiment is taken"))
	})
}

func (x *exchange) searchDefault(ctx context.Context) (string, error) {
	filter := tagClause(defaultTag, "true")
	if x.cfg.Mode == Tags {
		filter += " AND " + tagClause(NamespaceTag, x.Namespace)
	}
	reply, err := x.fetch(ctx, call{path: api2 + "experiments/search", query: url.Values{
		"filter": {filter}, "view_type": {"ALL"}, "order_by": {"creation_time ASC"}, "max_results": {"1"},
	}})
	for _, experiment := range reply.Get("experiments").Items() {
		if err == nil && x.judge(table.Experiment, experiment).standing == owned {
			return strings.Clone(experiment.Get("experiment_id").Text()), nil
		}
	}
	return "", err
}

// createDefault returns no ID and no error if the name is taken.
func (x *exchange) createDefault(ctx context.Context, name string) (string, error) {
	tags := tagList{newTag(defaultTag, "true")}
	if x.cfg.Mode == Tags {
		tags = append(tags, newTag(NamespaceTag, x.Namespace), newFolderTag())
	}
	body := fields("name", x.prefix+name)
	body.Set("tags", tags.encode(jsontree.Array))
	a, err := x.ask(ctx, call{path: api2 + "experiments/create", body: body})
	if err != nil || a.saysTaken() {
		return "", err
	}
	if err := a.failure(); err != nil {
		return "", err
	}
	if id := a.body.Get("experiment_id").Text(); isExperimentID(id) {
		x.files().claimFolder(ctx, id)
		return id, nil
	}
	return "", mlflowUnavailable(errors.New("a new experiment has no ID"))
}

// withDefaultExperiment puts the default experiment's ID in place of 0 in a value of
// promptExperimentsTag, or in a pattern for one.
func (x *exchange) withDefaultExperiment(ids string) (string, error) {
	const zero = "," + defaultExperimentID + ","
	if !strings.Contains(ids, zero) {
		return ids, nil
	}
	id, err := x.defaultExperiment()
	if id != defaultExperimentID && strings.Contains(ids, ","+id+",") {
		// The SDK adds 0 again each time, since it never finds it there.
		return strings.ReplaceAll(ids, zero, ","), err
	}
	return strings.ReplaceAll(ids, zero, ","+id+","), err
}
