package mlflow

import (
	"context"
	"encoding/json"
	"net/http"
)

// SetTag sets one tag of o.
func (c Client) SetTag(ctx context.Context, o Object, key, value string) error {
	switch o.Kind {
	case Experiment:
		return c.post(ctx, "experiments/set-experiment-tag", fields{"experiment_id": o.ID, "key": key, "value": value})
	case Version:
		return c.post(ctx, "model-versions/set-tag", fields{"name": o.Name, "version": o.ID, "key": key, "value": value})
	case Dataset:
		tags, err := json.Marshal(map[string]string{key: value})
		if err != nil {
			return err
		}
		return c.call(ctx, http.MethodPatch, api3+"datasets/"+o.ID+"/tags", fields{"tags": string(tags)}, nil)
	}
	return c.post(ctx, "registered-models/set-tag", fields{"name": o.Name, "key": key, "value": value})
}

// RemoveTag removes one tag of o. MLflow 2 cannot remove an experiment's, so there it is left empty.
func (c Client) RemoveTag(ctx context.Context, o Object, key string) error {
	switch o.Kind {
	case Experiment:
		err := c.post(ctx, "experiments/delete-experiment-tag", fields{"experiment_id": o.ID, "key": key})
		if lacksRoute(err) {
			return c.SetTag(ctx, o, key, "")
		}
		return err
	case Version:
		return c.call(ctx, http.MethodDelete, api2+"model-versions/delete-tag", fields{"name": o.Name, "version": o.ID, "key": key}, nil)
	case Dataset:
		return c.call(ctx, http.MethodDelete, api3+"datasets/"+o.ID+"/tags/"+key, nil, nil)
	}
	return c.call(ctx, http.MethodDelete, api2+"registered-models/delete-tag", fields{"name": o.Name, "key": key}, nil)
}

// Rename renames an experiment, or a model or prompt with its versions and aliases.
// A dataset cannot be renamed.
func (c Client) Rename(ctx context.Context, o Object, name string) error {
	if o.Kind == Experiment {
		return c.post(ctx, "experiments/update", fields{"experiment_id": o.ID, "new_name": name})
	}
	return c.post(ctx, "registered-models/rename", fields{"name": o.Name, "new_name": name})
}

func (c Client) post(ctx context.Context, path string, body fields) error {
	return c.call(ctx, http.MethodPost, api2+path, body, nil)
}
