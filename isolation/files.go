package isolation

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	artifactsRoute = "/api/2.0/mlflow-artifacts/artifacts"
	skillsFolder   = "skills"
)

var errNoArtifactStore = refusal.Unavailable(errors.New("MLflow runs with --no-serve-artifacts"), "This MLflow does not serve artifacts.")

// files checks a request's use of MLflow's artifact store, with the lookups that package
// artifacts asks for.
type files struct {
	artifacts.Store
	x *exchange
}

func (x *exchange) files() files {
	f := files{x: x}
	found := map[string]artifacts.Object{}
	f.Workspace, f.Locations = artifacts.Workspace(x.workspace), x.cfg.Locations[x.Namespace]
	f.Exclusive = x.cfg.Mode == Workspaces && !x.InCatalog
	f.Lookup = func(kind table.Kind, id string) (artifacts.Object, error) {
		key := memoKey(kind, id)
		if o, ok := found[key]; ok {
			return o, nil
		}
		objects, err := x.findAll(kind, []string{id})
		if err != nil {
			return artifacts.Object{}, err
		}
		o := objects[0]
		found[key] = artifacts.Object{Owned: o.standing == owned, Location: o.root, Maker: o.maker, Subfolder: o.subfolder}
		return found[key], nil
	}
	f.ReadDir = func(folder artifacts.Address) ([]artifacts.Entry, error) {
		if err := x.countLookups(1); err != nil {
			return nil, err
		}
		return f.readDir(x.ctx, folder)
	}
	return f
}

func (f files) readDir(ctx context.Context, folder artifacts.Address) ([]artifacts.Entry, error) {
	a, err := f.x.ask(ctx, call{path: artifactsRoute, query: url.Values{"path": {folder.Path()}}})
	if err != nil {
		return nil, err
	}
	if strings.Contains(a.text, "--no-serve-artifacts") && a.status != http.StatusOK {
		return nil, errNoArtifactStore
	}
	if err := a.failure(); err != nil {
		return nil, err
	}
	var entries []artifacts.Entry
	for _, file := range a.body.Get("files").Items() {
		entries = append(entries, artifacts.Entry{
			Name: file.Get("path").Text(), IsDir: file.Get("is_dir").Text() == "true", Size: json.Number(file.Get("file_size").Text()),
		})
	}
	return entries, nil
}

// checkPath checks a path in MLflow's artifact store.
func (f files) checkPath(ref table.Ref, value *jsontree.Value) error {
	x, path := f.x, value.Text()
	x.subject = path
	if err := checkRelativePath(path); err != nil {
		return err
	}
	address := f.Workspace.Path(path)
	if x.workspace != "" && !ref.Alters && f.Workspace.Path(skillsFolder).Contains(address) {
		return x.require(ref.Verb, access.Skills)
	}
	if err := x.require(ref.Verb, access.Experiments); err != nil {
		return err
	}
	holder, err := f.Resolve(address)
	if err != nil {
		return err
	}
	allowed := holder.Writable() || holder.Kind == artifacts.UnderID && !ref.Alters
	if holder.Kind == artifacts.Orphan && !ref.Alters {
		if allowed, err = f.isRegistered(address, holder.Missing); err != nil {
			return err
		}
	}
	if !allowed {
		return f.treatAsMissing(ref, value, address)
	}
	if ref.Alters {
		if err := x.requireMaker(holder.Maker, access.Experiments); err != nil {
			return err
		}
	}
	return f.route(ref, value, address, holder)
}

// treatAsMissing gives one answer for another namespace's file and for one that does not exist.
func (f files) treatAsMissing(ref table.Ref, path *jsontree.Value, address artifacts.Address) error {
	const notInside = "The artifact path %.200q is not in an experiment of the namespace %q."
	switch {
	case !artifacts.NamesObject(address):
		return refusal.Denied(notInside, path.Text(), f.x.Namespace)
	case ref.Alters:
		return refusal.Missing(notInside, path.Text(), f.x.Namespace)
	}
	// Replace the path with one that does not exist, so that MLflow returns its own response.
	placeholder := strings.ToLower(rand.Text())
	f.x.originals = append(f.x.originals, placeholder, path.Text())
	path.SetText(placeholder)
	return nil
}

// route settles what MLflow is asked for a path that the namespace holds.
func (f files) route(ref table.Ref, path *jsontree.Value, address artifacts.Address, holder artifacts.Holder) error {
	_, inURL := ref.PathParam()
	switch method := f.x.row.Method; {
	case method == http.MethodDelete && !holder.DeletesOnlyItsOwn(address):
		f.x.compose = func() (any, error) { return struct{}{}, f.delete(holder, address) }
	case method == http.MethodPut && holder.NeedsFolderAt(address):
		return refusal.Invalid("The artifact path %.200q is a folder of an experiment. Add the name of a file.", path.Text())
	case method != http.MethodDelete && ref.Alters && holder.Vacated:
		return refusal.Missing("The artifact path %.200q is that of a run or logged model that does not exist. Choose another.", path.Text())
	case !inURL && holder.MayBeMixed(address):
		f.x.compose = func() (any, error) {
			entries, err := f.List(holder, address)
			return struct {
				Files []artifacts.Entry `json:"files,omitempty"`
			}{entries}, err
		}
	case holder.Stored(address) != address:
		f.x.originals = append(f.x.originals, "/"+string(holder.Subfolder), "")
		path.SetText(holder.Stored(address).Path())
	}
	return nil
}

func (f files) delete(holder artifacts.Holder, address artifacts.Address) error {
	targets, err := f.PlanDelete(holder, address)
	for _, target := range targets {
		if err == nil {
			_, err = f.x.fetch(f.x.ctx, call{method: http.MethodDelete, path: artifactsRoute + "/" + target.Path()})
		}
	}
	return err
}
