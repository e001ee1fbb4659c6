package isolation

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/table"
)

// A resolver finds out whose each target is. No other type asks MLflow about owners.
type resolver struct {
	*setting
	client client
	caches *caches
	// known has what this request has found out and will need again.
	known map[objectKey]object
	// isAlone reports that the namespace has no other request at MLflow.
	isAlone bool
	// lookups counts towards maxIDs, over all rounds.
	lookups int
	// servesNoArtifacts is set once MLflow has said so.
	servesNoArtifacts bool
	// pause gives the request's turn to others for a while.
	pause func(context.Context, time.Duration) error
}

// A resolution is what a resolver has found for a plan.
type resolution struct {
	// objects has one for each target.
	objects []object
	// defaultID is set if the plan uses the default experiment, or names something in it.
	defaultID string
}

// An object is what a lookup tells about something in MLflow.
type object struct {
	ownership ownership
	// id is the stored spelling of its ID or name, which a database may have taken another for.
	id string
	// root is the URI of its files.
	root string
	// missing is the error for a version that is absent, or whose source's run is.
	missing error
	file    *file

	// The rest is set only for what is owned.
	namespace, maker string
	// name is the one that users see. It is set only for a top-level object.
	name string
	// experiment is the ID of the one that it is in.
	experiment string
	// inDefault reports that it, or its experiment, was made to be the namespace's default.
	inDefault bool
	subfolder artifacts.Subfolder
	prompt    bool
	scorer    *registeredScorer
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
	r.learnShown(p.shown)
	if p.usesDefault || slices.ContainsFunc(p.targets, func(t target) bool { return t.namesDefault() }) {
		if found.defaultID, err = r.defaultExperiment(ctx); err != nil {
			return found, err
		}
	}
	listed, err := r.searchListedModels(ctx, p.targets)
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
		case t.kind == listedModel && listed[t.id]:
			found.objects[i].ownership = owned
		case t.kind == listedModel, t.kind == searchedModel:
			keys[i] = objectKey{table.Model, t.id}
		default:
			if found.objects[i], err = r.findPart(ctx, t); err != nil {
				return found, err
			}
		}
	}
	// Whether an ID is free, or whose spans a request adds to, is never taken from a cache.
	mayCreate := slices.ContainsFunc(p.targets, func(t target) bool { return t.ifMissing == allowNew })
	if err := r.findAll(ctx, keys, found.objects, mayCreate); err != nil {
		return found, err
	}
	if err := r.settleLinks(ctx, p.targets, found.objects); err != nil {
		return found, err
	}
	for i, key := range keys {
		if t := p.targets[i]; t.kind == listedModel { // The next part of a long list may have it too.
			r.remember(objectKey{table.Model, strings.Clone(t.id)}, found.objects[i])
		} else if key.kind == table.Experiment && found.objects[i].ownership == owned {
			r.remember(objectKey{key.kind, found.objects[i].id}, found.objects[i])
		}
	}
	// The tag is no proof: the namespace may have been given the real experiment 0 since.
	if found.defaultID == "" && (p.showsDefault || slices.ContainsFunc(found.objects, func(o object) bool { return o.inDefault })) {
		found.defaultID, err = r.existingDefault(ctx)
	}
	return found, err
}

func (r *resolver) remember(key objectKey, o object) {
	if r.known == nil {
		r.known = map[objectKey]object{}
	}
	r.known[key] = o
}

// lookupsAtOnce is for a namespace's only request. Beside others, a turn is for one call at a time.
const lookupsAtOnce = 4

// findAll puts the object for each key that is not zero into objects. With freshTraces, it asks
// MLflow about each trace.
func (r *resolver) findAll(ctx context.Context, keys []objectKey, objects []object, freshTraces bool) error {
	var wanted map[objectKey]*object
	for i, key := range keys {
		var ok bool
		if key.kind == "" {
			continue
		}
		if objects[i], ok = r.known[key]; !ok && (key.kind != table.Trace || !freshTraces) {
			objects[i], ok = r.caches.owner(r.namespace, key)
		}
		if !ok {
			if wanted == nil {
				wanted = map[objectKey]*object{}
			}
			wanted[key] = &objects[i]
		}
	}
	if wanted == nil {
		return nil
	}
	if err := r.countLookups(len(wanted)); err != nil {
		return err
	}
	left := maps.Clone(wanted)
	if err := r.findInBatches(ctx, left); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	if group.SetLimit(1); r.isAlone {
		group.SetLimit(lookupsAtOnce)
	}
	for key, o := range left {
		group.Go(func() (err error) {
			if key.kind == table.Trace && freshTraces {
				*o, err = r.lookUp(ctx, key)
			} else {
				*o, err = r.find(ctx, key)
			}
			return err
		})
	}
	err := group.Wait()
	for i, key := range keys {
		if o := wanted[key]; o != nil {
			objects[i] = *o
		}
	}
	return err
}

func (r *resolver) countLookups(n int) error {
	r.lookups += n
	return checkIDCount(r.lookups)
}
