package mlflow

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/tagname"
)

// A Kind is a kind of object that can carry the namespace's tag.
type Kind string

// The kinds.
const (
	Experiment Kind = "experiment"
	Model      Kind = "model"
	Prompt     Kind = "prompt"
	Dataset    Kind = "dataset"
	// Version is a version of a model or of a prompt.
	Version Kind = "version"
)

// Kinds lists the top-level kinds.
var Kinds = []Kind{Experiment, Model, Prompt, Dataset}

// An Object is something stored in MLflow.
type Object struct {
	Kind Kind
	// ID is a version's number. Models and prompts have none.
	ID string
	// Name is, for a version, its parent's.
	Name string
	Tags Tags
	// Deleted is only ever true of an experiment.
	Deleted bool
	// Location is an experiment's artifact location, or a version's source.
	Location string
}

// Tags are an object's tags by key.
type Tags map[string]string

// UnmarshalJSON reads a list of keys and values or, as datasets have it, a string that holds an object.
func (t *Tags) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) == nil {
		return json.Unmarshal([]byte(cmp.Or(text, "{}")), (*map[string]string)(t))
	}
	var list []struct{ Key, Value string }
	err := json.Unmarshal(data, &list)
	*t = make(Tags, len(list))
	for _, tag := range list {
		(*t)[tag.Key] = tag.Value
	}
	return err
}

const (
	onlyPrompts = "tags.`" + tagname.Prompt + "` = 'true'"
	pageSize    = "1000"
)

// Objects returns every experiment, model, prompt and dataset, in that order and then by name.
func (c Client) Objects(ctx context.Context) ([]Object, error) {
	experiments, err := c.search(ctx, Experiment, api2+"experiments/search", url.Values{"view_type": {"ALL"}, "order_by": {"experiment_id"}})
	if err != nil {
		return nil, err
	}
	models, err := c.searchRegistry(ctx, Model, api2+"registered-models/search", "name")
	if err != nil {
		return nil, err
	}
	datasets, err := c.search(ctx, Dataset, api3+"datasets/search", url.Values{"order_by": {"created_time ASC"}})
	// MLflow 2 has no datasets, and MLflow 3 has none in a file store.
	if err != nil && !lacksRoute(err) && !strings.Contains(AsError(err).Message, "FileStore") {
		return nil, err
	}
	return sorted(slices.Concat(experiments, models, datasets)), nil
}

// Versions returns every version, by the name of its model or prompt.
func (c Client) Versions(ctx context.Context) (map[string][]Object, error) {
	versions, err := c.searchRegistry(ctx, Version, api2+"model-versions/search", "name", "version_number")
	byName := map[string][]Object{}
	for _, v := range sorted(versions) {
		byName[v.Name] = append(byName[v.Name], v)
	}
	return byName, err
}

// sorted also drops what two searches, or two pages, have both returned.
func sorted(objects []Object) []Object {
	compare := func(a, b Object) int {
		return cmp.Or(slices.Index(Kinds, a.Kind)-slices.Index(Kinds, b.Kind),
			cmp.Compare(a.Name, b.Name), len(a.ID)-len(b.ID), cmp.Compare(a.ID, b.ID))
	}
	slices.SortFunc(objects, compare)
	return slices.CompactFunc(objects, func(a, b Object) bool { return compare(a, b) == 0 })
}

// searchRegistry searches twice, since MLflow leaves prompts out unless it is asked for them.
func (c Client) searchRegistry(ctx context.Context, kind Kind, path string, order ...string) ([]Object, error) {
	models, err := c.search(ctx, kind, path, url.Values{"order_by": order})
	if err != nil {
		return nil, err
	}
	prompts, err := c.search(ctx, kind, path, url.Values{"order_by": order, "filter": {onlyPrompts}})
	return append(models, prompts...), err
}

func (c Client) search(ctx context.Context, kind Kind, path string, query url.Values) ([]Object, error) {
	query = maps.Clone(query)
	query.Set("max_results", pageSize)
	var objects []Object
	for {
		var page struct {
			Experiments []stored `json:"experiments"`
			Models      []stored `json:"registered_models"`
			Versions    []stored `json:"model_versions"`
			Datasets    []stored `json:"datasets"`
			Next        string   `json:"next_page_token"`
		}
		if err := c.get(ctx, path, query, &page); err != nil {
			return nil, err
		}
		for _, s := range slices.Concat(page.Experiments, page.Models, page.Versions, page.Datasets) {
			objects = append(objects, s.object(kind))
		}
		if page.Next == "" {
			return objects, nil
		}
		query.Set("page_token", page.Next)
	}
}

// stored has the fields of every kind, as MLflow sends them.
type stored struct {
	ExperimentID     string `json:"experiment_id"`
	DatasetID        string `json:"dataset_id"`
	Version          string `json:"version"`
	Name             string `json:"name"`
	Tags             Tags   `json:"tags"`
	LifecycleStage   string `json:"lifecycle_stage"`
	ArtifactLocation string `json:"artifact_location"`
	Source           string `json:"source"`
}

func (s stored) object(kind Kind) Object {
	if kind == Model && strings.EqualFold(s.Tags[tagname.Prompt], "true") {
		kind = Prompt
	}
	return Object{
		Kind: kind, ID: cmp.Or(s.ExperimentID, s.DatasetID, s.Version), Name: s.Name, Tags: s.Tags,
		Deleted: s.LifecycleStage == "deleted", Location: cmp.Or(s.ArtifactLocation, s.Source),
	}
}

// Named reports whether an experiment, or else a model or prompt, has a name. The database
// decides, and may take names that differ in case for the same.
func (c Client) Named(ctx context.Context, kind Kind, name string) (bool, error) {
	path, query := "registered-models/get", url.Values{"name": {name}}
	if kind == Experiment {
		path, query = "experiments/get-by-name", url.Values{"experiment_name": {name}}
	}
	err := c.get(ctx, api2+path, query, nil)
	if AsError(err).Code == "RESOURCE_DOES_NOT_EXIST" {
		return false, nil
	}
	return err == nil, err
}
