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
	err := f.eachVersion(filter, func(version *jsontree.Value) error {
		uri, err := f.filesURI(version)
		sources = append(sources, f.store.Workspace.URI(uri))
		return err
	})
	return sources, err
}

// eachVersion visits the namespace's versions that match filter.
func (f fileResolver) eachVersion(filter string, visit func(version *jsontree.Value) error) error {
	search := searchCall("model-versions", allOf(f.scheme.clause(table.Version), filter), "")
	for {
		page, err := f.client.fetch(f.ctx, search)
		if err != nil {
			return err
		}
		for _, version := range slices.DeleteFunc(page.Get("model_versions").Items(), func(v *jsontree.Value) bool { return !f.scheme.owns(v) }) {
			if err := visit(version); err != nil {
				return err
			}
		}
		token := page.Get("next_page_token").Text()
		if token == "" {
			return nil
		}
		search.query.Set("page_token", token)
	}
}

// filesURI returns a version's download URI, which takes a lookup only for a copy.
func (f fileResolver) filesURI(version *jsontree.Value) (string, error) {
	if source := version.Get("source").Text(); !strings.HasPrefix(source, modelsScheme) {
		return strings.Clone(source), nil
	}
	return f.downloadURI(version.Get("name").Text(), version.Get("version").Text(), version.Get("creation_timestamp").Text())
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
