package isolation

import (
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// checkStoredSource checks the source of a version that MLflow is about to serve a file of.
func (f files) checkStoredSource(version string) error {
	fields := f.x.msg.Fields
	a, err := f.x.ask(f.x.ctx, downloadURICall(fields.Get("name").Text(), version))
	if err != nil {
		return err
	}
	if a.saysMissing() {
		return &refusal.Error{Status: a.status, Code: a.code(), Message: f.x.translateText(a.body.Get("message").Text())}
	}
	if err := a.failure(); err != nil {
		return err
	}
	return f.checkFollowed("model version", a.body.Get("artifact_uri").Text(), fields.Get("path").Text())
}

// checkTraceLocation checks where the files of a trace are. Without mlgate, a client can choose that.
func (f files) checkTraceLocation(id string) error {
	trace, err := f.Lookup(table.Trace, id)
	if err != nil || !trace.Owned || trace.Location == "" {
		return err
	}
	return f.checkFollowed("trace", trace.Location, "")
}

func (f files) checkFollowed(of, source, path string) error {
	allowed, err := f.MayFollow(source, path)
	if err == nil && !allowed {
		return refusal.Denied("mlgate does not serve the files of this %s: they are at %.200q, outside the namespace %q. "+
			"Ask an administrator to adopt their experiment, or to allow that location.", of, artifacts.WithoutSecrets(source), f.x.Namespace)
	}
	return err
}

func downloadURICall(name, version string) call {
	return call{path: api2 + "model-versions/get-download-uri", query: url.Values{"name": {name}, "version": {version}}}
}

// isRegistered reports whether a version of the namespace has a file of a missing object under its source.
func (f files) isRegistered(file artifacts.Address, missing artifacts.Candidate) (bool, error) {
	holds := func(source artifacts.Address) bool { return missing.Folder.Contains(source) && source.Contains(file) }
	key := f.x.Namespace + "/" + missing.ID
	sources, ok := f.x.orphanSources.Get(key)
	if !ok {
		// A copy's source names only the original, which may have been deleted since.
		copies := "source_path LIKE '" + modelsScheme + "%/%'"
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
		f.x.orphanSources.Put(key, sources)
	}
	return slices.ContainsFunc(sources, holds), nil
}

// searchSources returns where the files are of the namespace's versions that match filter.
func (f files) searchSources(filter string) ([]artifacts.Address, error) {
	if f.x.cfg.Mode == Tags {
		filter = tagClause(NamespaceTag, f.x.Namespace) + " AND " + filter
	}
	var sources []artifacts.Address
	for query := (url.Values{"filter": {filter}, "max_results": {"1000"}}); ; {
		page, err := f.x.fetch(f.x.ctx, call{path: api2 + "model-versions/search", query: query})
		if err != nil {
			return nil, err
		}
		for _, version := range page.Get("model_versions").Items() {
			if f.x.judge(table.Version, version).standing != owned {
				continue
			}
			uri, err := f.downloadURI(version)
			if err != nil {
				return nil, err
			}
			sources = append(sources, f.Workspace.URI(uri))
		}
		next := page.Get("next_page_token").Text()
		if next == "" {
			return sources, nil
		}
		query.Set("page_token", next)
	}
}

func (f files) downloadURI(version *jsontree.Value) (string, error) {
	if source := version.Get("source").Text(); !strings.HasPrefix(source, modelsScheme) {
		return strings.Clone(source), nil
	}
	name, number := version.Get("name").Text(), version.Get("version").Text()
	// A name and a number can be used again.
	key := strings.Join([]string{f.x.Namespace, version.Get("creation_timestamp").Text(), number, name}, "/")
	if uri, ok := f.x.downloadURIs.Get(key); ok {
		return uri, nil
	}
	if err := f.x.countLookups(1); err != nil {
		return "", err
	}
	a, err := f.x.ask(f.x.ctx, downloadURICall(name, number))
	if err != nil || a.saysMissing() {
		return "", err
	}
	if err := a.failure(); err != nil {
		return "", err
	}
	uri := strings.Clone(a.body.Get("artifact_uri").Text())
	f.x.downloadURIs.Put(key, uri)
	return uri, nil
}
