package isolation

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// nameOf takes the name of a child's experiment from a cache of seconds, since it can be renamed.
func (r *resolver) nameOf(ctx context.Context, o *object) (string, error) {
	id := o.experiment
	if o.file != nil {
		holder, err := r.files(ctx).holderOf(o.file)
		if id = holder.Experiment; err != nil {
			return "", err
		}
	}
	if id == "" {
		return o.name, nil
	}
	key, found := objectKey{table.Experiment, id}, make([]object, 1)
	err := r.findAll(ctx, []objectKey{key}, found, false)
	if err == nil && found[0].ownership == owned {
		r.remember(key, found[0])
	}
	return found[0].name, err
}

// holderOf looks past an allowed location, which holds a file for the whole namespace.
func (f fileResolver) holderOf(at *file) (artifacts.Holder, error) {
	if at.holder.Kind != artifacts.InLocation {
		return at.holder, nil
	}
	f.store.Locations = nil
	holder, err := f.store.Resolve(at.address)
	// In a location, nothing keeps the delete of a folder from its neighbours, and clients name those of traces.
	if holder.Kind != artifacts.InObject || at.address.IsTraceFolder() {
		holder = artifacts.Holder{}
	}
	return holder, err
}

// A modelFolder has files of some version of a model.
type modelFolder struct {
	model  string
	folder artifacts.Address
}

// isFileOfModel asks MLflow again before it says no, since a version may just have been made.
func (r *resolver) isFileOfModel(ctx context.Context, at *file, names []string, accept func(model string) (bool, error)) (bool, error) {
	f := r.files(ctx)
	if at.holder.Stored(at.address) != at.address { // MLflow would not look for a version's files there.
		return false, nil
	}
	holds := func(folders []modelFolder) (bool, error) {
		for _, m := range folders {
			if m.folder.Contains(at.address) {
				if ok, err := accept(m.model); ok || err != nil {
					return ok, err
				}
			}
		}
		return false, nil
	}
	landmark := f.store.Workspace.Landmark(at.address)
	key := strings.Join([]string{r.namespace, landmark.ID, r.caller.User}, "/")
	cached, _ := r.caches.modelFiles.Get(key)
	if ok, err := holds(cached); ok || err != nil {
		return ok, err
	}
	filters, err := f.sourceFilters(landmark)
	if err != nil {
		return false, err
	}
	var folders []modelFolder
	for _, filter := range filters {
		found, err := f.searchFolders(filter, landmark.ID, names)
		if err != nil {
			return false, err
		}
		folders = append(folders, found...)
		if ok, err := holds(found); ok || err != nil {
			r.caches.modelFiles.Put(key, folders)
			return ok, err
		}
	}
	return false, nil
}

// In a pattern, "_" stands for whatever could end the string or escape what follows.
var unsafeInPattern = regexp.MustCompile(`['"\\\x00-\x1f]`)

func likePattern(text string) string { return unsafeInPattern.ReplaceAllString(text, "_") }

// sourceFilters returns the searches that find every version with files at a landmark, the likeliest first.
func (f fileResolver) sourceFilters(landmark artifacts.Candidate) ([]string, error) {
	filters := []string{"source_path LIKE '%" + likePattern(landmark.ID) + "%'"}
	if landmark.Kind == table.LoggedModel {
		kind := kinds[table.LoggedModel]
		body, err := f.client.fetchIfExists(f.ctx, kind.lookup(landmark.ID))
		if err != nil {
			return nil, err
		}
		if run := kind.objectIn(body).Get("source_run_id").Text(); generatedID.MatchString(run) {
			filters = append(filters, "source_path LIKE '"+runsScheme+run+"/%'")
		}
	}
	return append(filters, copiesFilter), nil
}

// searchFolders returns those folders of the matching versions whose path holds landmark.
func (f fileResolver) searchFolders(filter, landmark string, names []string) (folders []modelFolder, _ error) {
	err := f.eachVersion(filter, func(version *jsontree.Value) error {
		model := strings.Clone(strings.TrimPrefix(version.Get("name").Text(), f.scheme.prefix(table.Model)))
		if len(names) > 0 && !slices.Contains(names, model) {
			return nil
		}
		uri, err := f.filesURI(version)
		if err != nil {
			return err
		}
		roots, err := f.rootsOf(uri)
		for _, root := range roots {
			if folder := f.store.Workspace.URI(root); strings.Contains(folder.Path(), landmark) {
				folders = append(folders, modelFolder{model, folder})
			}
		}
		return err
	})
	return folders, err
}
