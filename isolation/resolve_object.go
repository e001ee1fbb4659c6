package isolation

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// These methods are safe for concurrent use. An object has copies of its strings, so that it
// does not keep a whole request or response alive.

// An ID goes into the path of a lookup, so it must not be able to name another route.
var plausibleID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.:-]{0,255}$`)

func (k objectKey) isPlausible() bool { return kinds[k.kind].id == "" || plausibleID.MatchString(k.id) }

// find is lookUp, unless the cache or a lookup that is under way has the object. That lookup runs
// within the request that began it, whose turn and memory it uses.
func (r *resolver) find(ctx context.Context, key objectKey) (object, error) {
	if !hasCachedOwner(key) || !key.isPlausible() {
		return r.lookUp(ctx, key)
	}
	if o, ok := r.caches.owner(r.namespace, key); ok {
		return o, nil
	}
	isOurs := false
	found, err, _ := r.caches.lookups.Do(r.namespace+"/"+key.String(), func() (any, error) {
		if o, ok := r.caches.owner(r.namespace, key); ok { // Another lookup has just ended.
			return o, nil
		}
		isOurs = true
		return r.lookUp(ctx, key)
	})
	// Another request may have been canceled, or have asked before the object was created.
	if o := found.(object); isOurs || o.ownership == owned {
		return o, err
	}
	return r.lookUp(ctx, key)
}

// lookUp asks MLflow about one object.
func (r *resolver) lookUp(ctx context.Context, key objectKey) (object, error) {
	if !key.isPlausible() {
		return object{}, nil
	}
	kind, asked := kinds[key.kind], time.Now()
	lookup := kind.lookup(key.id)
	if key.kind == table.Run { // Its metrics can be many.
		lookup.only = kind.at
	}
	res, err := r.client.send(ctx, lookup)
	if err != nil {
		return object{}, err
	}
	if res.isNotFound() || key.kind == table.Experiment && res.isOutOfRange(key.id) {
		return r.disown(key, object{ownership: absent}), nil
	}
	if err := res.failure(); err != nil {
		return object{}, err
	}
	stored := kind.objectIn(res.body)
	if len(res.found) > 0 {
		stored = res.found[0]
	}
	if !kind.isObject(stored) {
		return object{}, mlflowUnavailable(errors.New("a lookup's response holds no " + string(key.kind)))
	}
	return r.identify(ctx, key, stored, asked)
}

// identify says whose the object is that MLflow has returned for key.
func (r *resolver) identify(ctx context.Context, key objectKey, stored *jsontree.Value, asked time.Time) (object, error) {
	switch kind := kinds[key.kind]; {
	case kind.id != "" && kind.idOf(stored) != key.id: // A database may equate IDs that differ.
		return r.disown(key, object{}), nil
	case kind.experiment == nil:
		o := r.inspect(key.kind, stored)
		if o.id = cmp.Or(o.id, key.id); o.ownership != owned {
			r.disown(key, o)
		}
		return o, nil
	default:
		experiment, err := r.find(ctx, objectKey{table.Experiment, kind.experimentOf(stored)})
		return r.inherit(key.kind, stored, experiment, asked), err
	}
}

// inherit gives an object the owner of its experiment.
func (r *resolver) inherit(name table.Kind, stored *jsontree.Value, experiment object, asked time.Time) object {
	kind := kinds[name]
	key, root := objectKey{name, strings.Clone(kind.idOf(stored))}, strings.Clone(kind.rootOf(stored))
	if experiment.ownership != owned {
		return r.disown(key, object{root: root})
	}
	o := experiment
	o.id, o.root, o.experiment, o.name = key.id, root, experiment.id, "" // The name can change while this is cached.
	r.caches.setOwner(key, o, asked)
	return o
}

// disown returns o, which is not the namespace's, and ends what the caches say of an ID or name
// that can change hands.
func (r *resolver) disown(key objectKey, o object) object {
	switch key.kind {
	case table.Trace:
		r.caches.setOwner(objectKey{key.kind, strings.ToLower(key.id)}, object{}, time.Now()) // A database may ignore case.
	case table.Model:
		r.caches.isPrompt.Forget(r.namespace + "/" + key.id)
	}
	return o
}

// inspect says whose a top-level object is, from what MLflow says of it.
func (r *resolver) inspect(name table.Kind, stored *jsontree.Value) object {
	kind := kinds[name]
	root := strings.Clone(kind.rootOf(stored))
	if !r.scheme.owns(stored) {
		return object{root: root}
	}
	tags := storedTags(stored)
	o := object{
		ownership: owned, root: root, namespace: strings.Clone(r.namespace), maker: strings.Clone(tags.text(tagname.Maker)),
		subfolder: artifacts.Subfolder(strings.Clone(tags.text(tagname.Folder))), prompt: isPrompt(tags),
		name:      strings.Clone(strings.TrimPrefix(stored.Get("name").Text(), r.scheme.prefix(name))),
		inDefault: kind.resource == access.Experiments && tags.has(tagname.Default),
	}
	if kind.resource == access.Experiments && stored.Get("lifecycle_stage").Text() == "active" {
		o.id = strings.Clone(stored.Get("experiment_id").Text())
		r.caches.setOwner(objectKey{table.Experiment, o.id}, o, time.Now())
	}
	if o.id = strings.Clone(stored.Get(cmp.Or(kind.id, "name")).Text()); name == table.Model {
		r.caches.isPrompt.Put(r.namespace+"/"+o.id, o.prompt)
	}
	return o
}
