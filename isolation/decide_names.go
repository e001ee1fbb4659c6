package isolation

import (
	"cmp"
	"context"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/collation"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A nameFinder is the part of the resolver that a decider may ask, once a namespace-wide
// permission has turned out to be missing. So callers who have that pay for none of it.
type nameFinder interface {
	// nameOf returns the name of the top-level object that o is or belongs to, or "".
	nameOf(ctx context.Context, o *object) (string, error)
	// isFileOfModel reports whether a version has f under its source, and accept takes its model.
	// It looks only at the models among names, if there are any.
	isFileOfModel(ctx context.Context, f *file, names []string, accept func(model string) (bool, error)) (bool, error)
}

// authorize checks the permission that a target needs. A caller with permissions on named objects
// must not learn of the others, so for those it reports isHidden, and no error.
func (d *decider) authorize(ctx context.Context, t *target, o *object, resource access.Resource, isOwned bool) (isHidden bool, _ error) {
	needed := permission{verb: t.verb, resource: resource}
	if allowed, err := d.ask(ctx, needed); allowed || err != nil {
		return false, err
	}
	if t.orAny != "" {
		if allowed, err := byname.Any(ctx, d.authorizer, d.caller, d.question(permission{verb: t.verb, resource: t.orAny})); allowed || err != nil {
			return false, err
		}
	}
	hasNames, err := d.hasNames(ctx, t.verb, resource)
	if err != nil {
		return false, err
	}
	if hasNames && isOwned {
		if needed.name, err = d.names.nameOf(ctx, o); err != nil {
			return false, err
		}
		if allowed, err := d.mayOn(ctx, needed); allowed || err != nil {
			return false, err
		}
	}
	if t.kind == table.ArtifactPath && !t.alters && isOwned {
		if allowed, err := d.mayLoad(ctx, o.file); allowed || err != nil {
			return false, err
		}
	}
	switch {
	case !hasNames:
		return false, d.denial(needed)
	case !isOwned || t.ifMissing == dropMissing:
		return isOwned, nil
	}
	for _, verb := range []access.Verb{access.Get, access.List} {
		if sees, err := d.mayOn(ctx, permission{verb: verb, resource: resource, name: needed.name}); sees || err != nil {
			return false, cmp.Or[error](err, d.denial(needed))
		}
	}
	return true, nil
}

// mayOn is may, but the permission on the one named object will do.
func (d *decider) mayOn(ctx context.Context, needed permission) (bool, error) {
	if allowed, err := d.may(ctx, needed.verb, needed.resource); allowed || err != nil || needed.name == "" {
		return allowed, err
	}
	for _, needed.verb = range byname.Verbs(needed.verb) {
		names, err := d.namesFor(ctx, needed.verb, needed.resource)
		if err != nil {
			return false, err
		}
		if !slices.Contains(names, needed.name) {
			continue
		}
		if allowed, err := d.ask(ctx, needed); allowed || err != nil {
			return allowed, err
		}
	}
	return false, nil
}

// mayLoad reports whether a file is among those of a model that the caller may get.
func (d *decider) mayLoad(ctx context.Context, f *file) (bool, error) {
	getsModels, err := d.may(ctx, access.Get, access.Models)
	var names []string
	if err == nil && !getsModels {
		names, err = d.namesFor(ctx, access.Get, access.Models)
		getsModels = len(names) > 0
	}
	if err != nil || !getsModels {
		return false, err
	}
	return d.names.isFileOfModel(ctx, f, names, func(model string) (bool, error) {
		return d.mayOn(ctx, permission{verb: access.Get, resource: access.Models, name: model})
	})
}

// requireSome is require for a step that shows nothing by itself, so that a named permission will do.
func (d *decider) requireSome(ctx context.Context, verb access.Verb, resource access.Resource) error {
	allowed, err := d.may(ctx, verb, resource)
	if err == nil && !allowed {
		allowed, err = d.hasNames(ctx, verb, resource)
	}
	if err == nil && !allowed {
		return d.denial(permission{verb: verb, resource: resource})
	}
	return err
}

// hasNames reports whether rules let the caller see, or do verb to, some named objects of a resource.
func (d *decider) hasNames(ctx context.Context, verb access.Verb, resource access.Resource) (bool, error) {
	resources := []access.Resource{resource}
	if resource == access.Models || resource == access.Prompts { // A refusal would tell which of the two a name is.
		resources = []access.Resource{access.Models, access.Prompts}
	}
	for _, resource := range resources {
		for _, verb := range []access.Verb{verb, access.Get, access.List} {
			if names, err := d.namesFor(ctx, verb, resource); len(names) > 0 || err != nil {
				return err == nil, err
			}
		}
	}
	return false, nil
}

func (d *decider) namesFor(ctx context.Context, verb access.Verb, resource access.Resource) ([]string, error) {
	asked := permission{verb: verb, resource: resource}
	names, known := d.candidates[asked]
	if known || !byname.Applies(verb, resource) {
		return names, nil
	}
	names, err := byname.Candidates(ctx, d.authorizer, d.caller, d.question(asked))
	if err != nil {
		return nil, err
	}
	if d.candidates == nil {
		d.candidates = map[permission][]string{}
	}
	d.candidates[asked] = names
	return names, nil
}

// maxSearchedNames bounds a search, which takes an access review and a call to MLflow for each.
const maxSearchedNames = 200

// searchable returns the names to which a search is limited, if the caller may not list the whole
// namespace. only is a name that the search itself asks for, if any.
func (d *decider) searchable(ctx context.Context, resource access.Resource, only string) (names []string, isLimited bool, _ error) {
	if allowed, err := d.may(ctx, access.List, resource); allowed || err != nil {
		return nil, false, err
	}
	var candidates []string
	for _, verb := range byname.Verbs(access.List) {
		more, err := d.namesFor(ctx, verb, resource)
		if err != nil {
			return nil, true, err
		}
		candidates = append(candidates, more...)
	}
	if len(candidates) == 0 && !d.byName {
		return nil, true, d.denial(permission{verb: access.List, resource: resource})
	}
	slices.Sort(candidates)
	candidates = slices.DeleteFunc(slices.Compact(candidates), func(name string) bool { return only != "" && !collation.MayEqual(name, only) })
	if len(candidates) > maxSearchedNames {
		return nil, true, refusal.Invalid("You may see %d %s by name, and mlgate searches at most %d. Filter by name = '…', or ask for a role that may list them all.",
			len(candidates), resource, maxSearchedNames)
	}
	for _, name := range candidates {
		if allowed, err := d.mayOn(ctx, permission{verb: access.List, resource: resource, name: name}); err != nil {
			return nil, true, err
		} else if allowed {
			names = append(names, name)
		}
	}
	return names, true, nil
}
