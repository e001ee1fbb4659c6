package isolation

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// A resolver finds out whose each target is. No other type asks MLflow about owners.
type resolver struct {
	*setting
	client client
	caches *caches
	// lookups counts towards maxIDs, over all rounds.
	lookups int
	// servesNoArtifacts is set once MLflow has said so.
	servesNoArtifacts bool
}

// A resolution is what a resolver has found for a plan.
type resolution struct {
	// objects has one for each target.
	objects []object
	// defaultID is set if the plan uses the default experiment.
	defaultID string
}

// An object is what a lookup tells about something in MLflow.
type object struct {
	ownership ownership
	// id is the stored spelling of its ID or name, which a database may have taken another for.
	id string
	// root is the URI of its files.
	root string
	// notFound is MLflow's error for an absent version.
	notFound *refusal.Error
	file     *file

	// The rest is set only for what is owned.
	namespace, maker string
	subfolder        artifacts.Subfolder
	prompt           bool
	scorer           *registeredScorer
}

// An ownership is how an object relates to the request's namespace.
type ownership int

const (
	foreign ownership = iota
	absent
	owned
)

func ownedIf(condition bool, otherwise ownership) ownership {
	if condition {
		return owned
	}
	return otherwise
}

// An objectKey identifies an object that can be looked up by itself.
type objectKey struct {
	kind table.Kind
	id   string
}

func (r *resolver) resolve(ctx context.Context, p *plan) (found resolution, err error) {
	for _, shown := range p.shown {
		if shown.kind == table.Experiment {
			r.inspect(shown.kind, shown.value)
		}
	}
	if p.usesDefault || slices.ContainsFunc(p.targets, func(t target) bool { return t.namesDefault() }) {
		if found.defaultID, err = r.defaultExperiment(ctx); err != nil {
			return found, err
		}
	}
	known, err := r.searchListedModels(ctx, p.targets)
	if err != nil {
		return found, err
	}
	found.objects = make([]object, len(p.targets))
	keys := make([]objectKey, len(p.targets))
	for i, t := range p.targets {
		_, isObject := kinds[t.kind]
		switch {
		case t.namesDefault():
			keys[i] = objectKey{t.kind, found.defaultID}
		case isObject:
			keys[i] = objectKey{t.kind, t.id}
		case t.kind == listedModel && known[t.id]:
			found.objects[i].ownership = owned
		case t.kind == listedModel, t.kind == searchedModel:
			keys[i] = objectKey{table.Model, t.id}
		default:
			if found.objects[i], err = r.findPart(ctx, t); err != nil {
				return found, err
			}
		}
	}
	return found, r.findAll(ctx, keys, found.objects)
}

// lookupsAtOnce keeps one request with many IDs from taking all of MLflow's workers.
const lookupsAtOnce = 4

// findAll puts the object for each key that is not zero into objects.
func (r *resolver) findAll(ctx context.Context, keys []objectKey, objects []object) error {
	var firstAt map[objectKey]int // of the keys that must be looked up
	for i, key := range keys {
		if key.kind == "" {
			continue
		}
		var cached bool
		if objects[i], cached = r.caches.owner(r.namespace, key); cached {
			continue
		}
		if firstAt == nil {
			firstAt = map[objectKey]int{}
		}
		if _, seen := firstAt[key]; !seen {
			firstAt[key] = i
		}
	}
	if firstAt == nil {
		return nil
	}
	if err := r.countLookups(len(firstAt)); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(lookupsAtOnce)
	for key, i := range firstAt {
		group.Go(func() (err error) {
			objects[i], err = r.find(ctx, key)
			return err
		})
	}
	err := group.Wait()
	for i, key := range keys {
		if first, ok := firstAt[key]; ok {
			objects[i] = objects[first]
		}
	}
	return err
}

func (r *resolver) countLookups(n int) error {
	r.lookups += n
	return checkIDCount(r.lookups)
}

// An ID goes into the path of a lookup, so it must not be able to name another route.
var plausibleID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.:-]{0,255}$`)

// find is safe for concurrent use.
func (r *resolver) find(ctx context.Context, key objectKey) (object, error) {
	if o, ok := r.caches.owner(r.namespace, key); ok {
		return o, nil
	}
	kind := kinds[key.kind]
	if kind.id != "" && !plausibleID.MatchString(key.id) {
		return object{}, nil
	}
	res, err := r.client.send(ctx, kind.lookup(key.id))
	if err != nil || res.isNotFound() || key.kind == table.Experiment && res.isOutOfRange(key.id) {
		return object{ownership: absent}, err
	}
	if err := res.failure(); err != nil {
		return object{}, err
	}
	stored := kind.objectIn(res.body)
	switch {
	case stored.Kind() != jsontree.Object || kind.id != "" && stored.Get(kind.id) == nil:
		return object{}, mlflowUnavailable(errors.New("a lookup's response holds no " + string(key.kind)))
	case kind.id != "" && stored.Get(kind.id).Text() != key.id: // A database may equate IDs that differ.
		return object{}, nil
	case kind.experiment == nil:
		o := r.inspect(key.kind, stored)
		o.id = cmp.Or(o.id, key.id)
		return o, nil
	}
	o, err := r.find(ctx, objectKey{table.Experiment, stored.Get(kind.experiment...).Text()})
	if o.ownership != owned {
		return object{root: kind.rootOf(stored)}, err
	}
	o.id, o.root = key.id, kind.rootOf(stored)
	r.caches.setOwner(key, o)
	return o, nil
}

// inspect says whose a top-level object is, from what MLflow says of it.
func (r *resolver) inspect(name table.Kind, stored *jsontree.Value) object {
	kind := kinds[name]
	if !r.scheme.owns(stored) {
		return object{root: kind.rootOf(stored)}
	}
	tags := storedTags(stored)
	o := object{
		ownership: owned, root: kind.rootOf(stored), namespace: r.namespace, maker: tags.text(tagname.Maker),
		subfolder: artifacts.Subfolder(tags.text(tagname.Folder)), prompt: equalsLower(tags.text(tagname.Prompt), "true"),
	}
	if kind.resource == access.Experiments && stored.Get("lifecycle_stage").Text() == "active" {
		o.id = stored.Get("experiment_id").Text()
		r.caches.setOwner(objectKey{table.Experiment, o.id}, o)
	}
	o.id = stored.Get(cmp.Or(kind.id, "name")).Text()
	return o
}
