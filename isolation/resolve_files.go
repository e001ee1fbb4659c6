package isolation

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

const artifactsRoute = "/api/2.0/mlflow-artifacts/artifacts"

var errNoArtifactStore = refusal.Unavailable(errors.New("MLflow runs with --no-serve-artifacts"), "This MLflow does not serve artifacts.")

// A file is a path in MLflow's artifact store, what holds it, and what a request does there.
type file struct {
	address   artifacts.Address
	holder    artifacts.Holder
	operation fileOperation
}

// needsWalk reports that no single call to MLflow would touch only the namespace's files.
func (f file) needsWalk() bool {
	return f.operation == deleteFiles && !f.holder.DeletesOnlyItsOwn(f.address) || f.operation == listFolder && f.holder.MayBeMixed(f.address)
}

// A fileResolver is the part of a resolver that makes the lookups which package artifacts asks for.
type fileResolver struct {
	*resolver
	store artifacts.Store
	ctx   context.Context //nolint:containedctx // It lives for one target.
}

func (r *resolver) files(ctx context.Context) fileResolver {
	f := fileResolver{resolver: r, ctx: ctx}
	f.store.Workspace, f.store.Locations = artifacts.Workspace(r.scheme.workspace()), r.cfg.Locations[r.namespace]
	f.store.Exclusive = r.scheme.confinesUntagged() && !r.inCatalog
	found := map[objectKey]object{}
	f.store.Lookup = func(kind table.Kind, id string) (_ artifacts.Object, err error) {
		key := objectKey{kind, id}
		o, ok := found[key]
		if !ok {
			one := make([]object, 1)
			err = r.findAll(ctx, []objectKey{key}, one, false)
			o, found[key] = one[0], one[0]
		}
		return artifacts.Object{Owned: o.ownership == owned, Location: o.root, Experiment: cmp.Or(o.experiment, o.id), Maker: o.maker, Subfolder: o.subfolder}, err
	}
	f.store.ReadDir = func(folder artifacts.Address) ([]artifacts.Entry, error) {
		if err := r.countLookups(1); err != nil {
			return nil, err
		}
		return f.readDir(folder)
	}
	return f
}

func (f fileResolver) find(t target) (object, error) {
	switch t.kind {
	case table.StoredVersion:
		return f.findVersionSource(t)
	case table.StoredTrace: // Without mlgate, a client can choose where its files are.
		trace, err := f.store.Lookup(table.Trace, t.id)
		if err != nil || !trace.Owned || trace.Location == "" {
			return object{ownership: owned}, err
		}
		return f.follow(trace.Location, "")
	case newTraceFolder:
		return f.findTraceFolder(f.store.Workspace.URI(t.path), t.id)
	}
	address := f.store.Workspace.Path(t.id)
	holder, err := f.store.Resolve(address)
	allowed := holder.Writable() || holder.Kind == artifacts.UnderID && !t.alters
	if holder.Kind == artifacts.Orphan && !t.alters {
		allowed, err = f.isRegistered(address, holder.Missing)
	}
	return object{ownership: ownedIf(allowed, foreign), maker: holder.Maker, file: &file{address, holder, t.operation}}, err
}

// findTraceFolder takes the folder of a new trace for foreign if an earlier trace has left files there.
func (f fileResolver) findTraceFolder(experiment artifacts.Address, id string) (object, error) {
	if !experiment.Proxied() || f.servesNoArtifacts {
		return object{ownership: absent}, nil
	}
	entries, err := f.readDir(artifacts.TraceFolder(experiment, id))
	if f.servesNoArtifacts = errors.Is(err, errNoArtifactStore); f.servesNoArtifacts || err == nil && len(entries) == 0 {
		return object{ownership: absent}, nil
	}
	return object{ownership: foreign}, err
}

func (f fileResolver) readDir(folder artifacts.Address) ([]artifacts.Entry, error) {
	res, err := f.client.send(f.ctx, call{path: artifactsRoute, query: url.Values{"path": {folder.Path()}}})
	if err != nil {
		return nil, err
	}
	if res.status != http.StatusOK && strings.Contains(res.text, "--no-serve-artifacts") {
		return nil, errNoArtifactStore
	}
	var entries []artifacts.Entry
	for _, file := range res.body.Get("files").Items() {
		entries = append(entries, artifacts.Entry{
			Name: file.Get("path").Text(), IsDir: file.Get("is_dir").Text() == "true", Size: json.Number(file.Get("file_size").Text()),
		})
	}
	return entries, res.failure()
}

// walk lists or deletes entry by entry, where the namespace's files may lie beside others'.
// It returns the response's body.
func (f fileResolver) walk(at file) ([]byte, error) {
	if at.operation == listFolder {
		entries, err := f.store.List(at.holder, at.address)
		if err != nil {
			return nil, err
		}
		return json.Marshal(struct {
			Files []artifacts.Entry `json:"files,omitempty"`
		}{entries})
	}
	targets, err := f.store.PlanDelete(at.holder, at.address)
	for _, target := range targets {
		if err == nil {
			_, err = f.client.fetch(f.ctx, call{method: http.MethodDelete, path: artifactsRoute + "/" + target.Path()})
		}
	}
	return []byte("{}"), err
}
