package mlflow

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// Files returns where the files of a version are.
func (c Client) Files(ctx context.Context, version Object) (string, error) {
	if !strings.HasPrefix(version.Location, "models:") {
		return version.Location, nil
	}
	var response struct {
		URI string `json:"artifact_uri"`
	}
	err := c.get(ctx, api2+"model-versions/get-download-uri", url.Values{"name": {version.Name}, "version": {version.ID}}, &response)
	return response.URI, err
}

// A Child is a run or a logged model. The zero Child does not exist.
type Child struct {
	RunID        string `json:"run_id"`
	ExperimentID string `json:"experiment_id"`
	Location     string `json:"artifact_uri"`
}

type withInfo struct{ Info Child }

// SampleRun returns a run of an experiment that is not deleted, if there is one.
func (c Client) SampleRun(ctx context.Context, experimentID string) (Child, error) {
	var response struct{ Runs []withInfo }
	err := c.call(ctx, http.MethodPost, api2+"runs/search", fields{"experiment_ids": []string{experimentID}, "max_results": 1}, &response)
	if len(response.Runs) == 0 {
		return Child{}, err
	}
	return response.Runs[0].Info, err
}

func (c Client) child(ctx context.Context, kind table.Kind, id string) (Child, error) {
	var response struct{ Run, Model withInfo }
	var err error
	switch kind {
	case table.Run:
		err = c.get(ctx, api2+"runs/get", url.Values{"run_id": {id}}, &response)
	case table.LoggedModel:
		err = c.get(ctx, api2+"logged-models/"+id, url.Values{"allow_deleted": {"true"}}, &response)
		response.Run = response.Model
	}
	if status := AsError(err).Status; status == http.StatusNotFound || status == http.StatusBadRequest {
		return Child{}, nil
	}
	return response.Run.Info, err
}

// ListFolder returns the names in a folder of MLflow's own store.
func (c Client) ListFolder(ctx context.Context, path string) ([]string, error) {
	return c.list(ctx, "/api/2.0/mlflow-artifacts/artifacts", url.Values{"path": {path}})
}

// ListRun returns the names of a run's files, wherever MLflow keeps them.
func (c Client) ListRun(ctx context.Context, id string) ([]string, error) {
	return c.list(ctx, api2+"artifacts/list", url.Values{"run_id": {id}})
}

func (c Client) list(ctx context.Context, route string, query url.Values) (names []string, _ error) {
	var response struct{ Files []struct{ Path string } }
	err := c.get(ctx, route, query, &response)
	for _, file := range response.Files {
		names = append(names, file.Path)
	}
	return names, err
}

// Resolver returns what mlgate decides about files with, for a namespace that has those of
// objects that owns reports.
func (c Client) Resolver(ctx context.Context, objects []Object, owns func(experiment Object) bool) artifacts.Resolver {
	experiments := map[string]Object{}
	for _, o := range objects {
		if o.Kind == Experiment {
			experiments[o.ID] = o
		}
	}
	children := map[string]Child{}
	return artifacts.Resolver{Workspace: artifacts.Workspace(c.workspace), Lookup: func(kind table.Kind, id string) (_ artifacts.Object, err error) {
		if kind == table.Experiment {
			o, exists := experiments[id]
			return artifacts.Object{Owned: exists && owns(o), Location: o.Location, Subfolder: artifacts.Subfolder(o.Tags[tagname.Folder])}, nil
		}
		child, known := children[id]
		if !known {
			if child, err = c.child(ctx, kind, id); err != nil {
				return artifacts.Object{}, err
			}
			children[id] = child
		}
		o, exists := experiments[child.ExperimentID]
		return artifacts.Object{Owned: exists && owns(o), Location: child.Location}, nil
	}}
}
