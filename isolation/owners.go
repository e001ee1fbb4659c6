package isolation

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/memo"
	"github.com/mlgate/mlgate/internal/table"
)

// An object is what a lookup tells about something in MLflow.
type object struct {
	standing standing
	// root is the URI of its files.
	root string
	// The rest is set only for what is owned.
	namespace, maker string
	subfolder        artifacts.Subfolder
	prompt           bool
	// name is set for what is found by name. It is the stored spelling, which a database may
	// have taken another for.
	name string
}

// A standing is how an object relates to the request's namespace.
type standing int

const (
	foreign standing = iota
	absent
	owned
)

// lookupsAtOnce keeps one request with many IDs from taking all of MLflow's workers.
const lookupsAtOnce = 4

// findAll returns the object for each ID.
func (x *exchange) findAll(kind table.Kind, ids []string) ([]object, error) {
	objects := make([]object, len(ids))
	var firstAt map[string]int // of the IDs that must be looked up
	for i, id := range ids {
		var known bool
		if objects[i], known = x.recall(kind, id); known {
			continue
		}
		if firstAt == nil {
			firstAt = map[string]int{}
		}
		if _, seen := firstAt[id]; !seen {
			firstAt[id] = i
		}
	}
	if firstAt == nil {
		return objects, nil
	}
	if err := x.countLookups(len(firstAt)); err != nil {
		return nil, err
	}
	group, ctx := errgroup.WithContext(x.ctx)
	group.SetLimit(lookupsAtOnce)
	for id, i := range firstAt {
		group.Go(func() (err error) {
			objects[i], err = x.find(ctx, kind, id)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for i, id := range ids {
		if first, ok := firstAt[id]; ok {
			objects[i] = objects[first]
		}
	}
	return objects, nil
}

// An ID goes into the path of a lookup, so it must not be able to name another route.
var plausibleID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.:-]{0,255}$`)

// find is safe for concurrent use.
func (x *exchange) find(ctx context.Context, name table.Kind, id string) (object, error) {
	if o, ok := x.recall(name, id); ok {
		return o, nil
	}
	kind := kinds[name]
	if kind.id != "" && !plausibleID.MatchString(id) {
		return object{standing: foreign}, nil
	}
	answer, err := x.ask(ctx, kind.lookup(id))
	if err != nil || answer.saysMissing() || name == table.Experiment && answer.saysOutOfRange(id) {
		return object{standing: absent}, err
	}
	if err := answer.failure(); err != nil {
		return object{}, err
	}
	stored := kind.objectIn(answer.body)
	switch {
	case stored.Kind() != jsontree.Object || kind.id != "" && stored.Get(kind.id) == nil:
		return object{}, mlflowUnavailable(errors.New("a lookup's reply holds no " + string(name)))
	case kind.id != "" && stored.Get(kind.id).Text() != id: // A database may equate IDs that differ.
		return object{standing: foreign}, nil
	case kind.id == "":
		o := x.judge(name, stored)
		o.name = stored.Get("name").Text()
		return o, nil
	case kind.experiment == nil:
		return x.judge(name, stored), nil
	}
	o, err := x.find(ctx, table.Experiment, stored.Get(kind.experiment...).Text())
	if o.standing != owned {
		return object{standing: foreign, root: kind.rootOf(stored)}, err
	}
	o.root = kind.rootOf(stored)
	x.remember(name, id, o)
	return o, nil
}

// judge says whose a top-level object is, from what MLflow says of it.
func (x *exchange) judge(kind table.Kind, stored *jsontree.Value) object {
	tags, root := storedTags(stored), kinds[kind].rootOf(stored)
	if x.cfg.Mode == Tags && tags.text(NamespaceTag) != x.Namespace {
		return object{standing: foreign, root: root}
	}
	if workspace := stored.Get("workspace").Text(); x.cfg.Mode == Workspaces && workspace != "" && workspace != x.workspace {
		return object{standing: foreign, root: root}
	}
	o := object{standing: owned, maker: tags.text(makerTag), prompt: says(tags.text(promptTag), "true")}
	o.namespace, o.root, o.subfolder = x.Namespace, root, artifacts.Subfolder(tags.text(artifacts.FolderTag))
	if kinds[kind].resource == access.Experiments && stored.Get("lifecycle_stage").Text() == "active" {
		x.remember(table.Experiment, stored.Get("experiment_id").Text(), o)
	}
	return o
}

func (x *exchange) memoFor(kind table.Kind) *memo.Memo[object] {
	switch {
	case kind == table.Experiment:
		return x.brief
	case kinds[kind].lasting:
		return x.lasting
	}
	return nil
}

// memoKey has no namespace, so that an ID's new owner replaces its old one.
func memoKey(kind table.Kind, id string) string { return string(kind) + "/" + id }

func (x *exchange) recall(kind table.Kind, id string) (object, bool) {
	if m := x.memoFor(kind); m != nil {
		if o, ok := m.Get(memoKey(kind, id)); ok && o.namespace == x.Namespace {
			return o, true
		}
	}
	return object{}, false
}

func (x *exchange) remember(kind table.Kind, id string, o object) {
	if m := x.memoFor(kind); m != nil {
		// Copies, so that the whole reply is not kept alive.
		o.maker, o.root = strings.Clone(o.maker), strings.Clone(o.root)
		o.namespace, o.subfolder = strings.Clone(o.namespace), artifacts.Subfolder(strings.Clone(string(o.subfolder)))
		m.Put(memoKey(kind, id), o)
	}
}

// forgetExperiment is for one whose ID may be about to change hands.
func (i *Isolator) forgetExperiment(id string) { i.brief.Put(memoKey(table.Experiment, id), object{}) }
