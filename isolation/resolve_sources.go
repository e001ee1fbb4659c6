package isolation

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// findVersionSource resolves the stored source of a version that MLflow is about to serve a file of.
func (f fileResolver) findVersionSource(t target) (object, error) {
	res, err := f.client.send(f.ctx, downloadURICall(t.parent.id, t.id))
	if err == nil && res.isNotFound() {
		return object{ownership: absent, missing: &storedNameError{res.refusal()}}, nil
	}
	if err := cmp.Or(err, res.failure()); err != nil {
		return object{}, err
	}
	source := res.body.Get("artifact_uri").Text()
	if rest, ok := strings.CutPrefix(source, runsScheme); ok {
		id, _, _ := strings.Cut(rest, "/")
		if run, err := f.resolver.find(f.ctx, objectKey{table.Run, id}); err != nil || run.ownership == absent {
			return object{ownership: absent, missing: &missingError{table.Run, id}}, err
		}
	}
	return f.follow(source, t.path)
}

func (f fileResolver) follow(source, path string) (object, error) {
	allowed, err := f.store.MayFollow(source, path)
	return object{ownership: ownedIf(allowed, foreign), root: source}, err
}

func downloadURICall(name, version string) call {
	return call{path: api2 + "model-versions/get-download-uri", query: url.Values{"name": {name}, "version": {version}}}
}

// copiesFilter finds the versions whose source names only an original, which may have been deleted since.
const copiesFilter = "source_path LIKE '" + modelsScheme + "%/%'"

// isRegistered reports whether a version of the namespace has a file of a missing object under its source.
func (f fileResolver) isRegistered(file artifacts.Address, missing artifacts.Candidate) (bool, error) {
	holds := func(source artifacts.Address) bool { return missing.Folder.Contains(source) && source.Contains(file) }
	key := f.namespace + "/" + missing.ID
	sources, ok := f.caches.orphanSources.Get(key)
	if !ok {
		copies := copiesFilter
		if missing.Kind == table.Run {
			copies += " AND run_id = '" + missing.ID + "'"
		}
		for _, filter := range []string{"source_path LIKE '%" + missing.ID + "%'", copies} {
			found, err := f.searchSources(filter)
			if err != nil {
				return false, err
			}
			sources = append(sources, slices.DeleteFunc(found, func(s artifacts.Address) bool { return !strings.Contains(s.Path(), missing.ID) })...)
			if slices.ContainsFunc(sources, holds) {
				break
			}
		}
		f.caches.orphanSources.Put(key, sources)
	}
	return slices.ContainsFunc(sources, holds), nil
}

// searchSources returns where the files are of the namespace's versions that match filter.
func (f fileResolver) searchSources(filter string) (sources []artifacts.Address, _ error) {
	err := f.eachVersion(filter, func(_ *jsontree.Value, uri string) error {
		sources = append(sources, f.store.Workspace.URI(uri))
		return nil
	})
	return sources, err
}

// eachVersion visits the namespace's versions that match filter, each with its download URI.
func (f fileResolver) eachVersion(filter string, visit func(version *jsontree.Value, uri string) error) error {
	return f.eachFound("model-versions", allOf(f.scheme.clause(table.Version), filter), func(page *jsontree.Value) error {
		for _, version := range slices.DeleteFunc(page.Get("model_versions").Items(), func(v *jsontree.Value) bool { return !f.scheme.owns(v) }) {
			uri, err := strings.Clone(version.Get("source").Text()), error(nil)
			if strings.HasPrefix(uri, modelsScheme) {
				uri, err = f.downloadURI(version.Get("name").Text(), version.Get("version").Text(), version.Get("creation_timestamp").Text())
			}
			if err == nil {
				err = visit(version, uri)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// eachFound visits each page of a search in the registry.
func (f fileResolver) eachFound(family, filter string, visit func(page *jsontree.Value) error) error {
	for token := ""; ; {
		page, err := f.client.fetch(f.ctx, searchCall(family, filter, token))
		if err == nil {
			err = visit(page)
		}
		if token = page.Get("next_page_token").Text(); token == "" || err != nil {
			return err
		}
	}
}

// downloadURI takes when the version or its model was created, since a name and a number can be used again.
func (f fileResolver) downloadURI(name, number, created string) (string, error) {
	key := strings.Join([]string{f.namespace, created, number, name}, "/")
	if uri, ok := f.caches.downloadURIs.Get(key); ok {
		return uri, nil
	}
	if err := f.countLookups(1); err != nil {
		return "", err
	}
	body, err := f.client.fetchIfExists(f.ctx, downloadURICall(name, number))
	if err != nil || body == nil {
		return "", err
	}
	uri := strings.Clone(body.Get("artifact_uri").Text())
	f.caches.downloadURIs.Put(key, uri)
	return uri, nil
}
