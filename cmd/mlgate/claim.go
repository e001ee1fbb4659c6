package main

import (
	"context"
	"fmt"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
)

// An owner is whom a namespace belongs to. The zero owner is nobody.
type owner struct {
	team, source string
	catalog      bool
}

func ownerOf(namespace store.Object) owner {
	annotations := namespace.GetAnnotations()
	return owner{
		team:    annotations[access.TeamAnnotation],
		source:  annotations[layout.SourceAnnotation],
		catalog: annotations[layout.CatalogAnnotation] == "true",
	}
}

// A takeover says whether a namespace that has no owner may be taken, and what that does to it.
type takeover struct {
	allowed bool
	// effect is a clause about its pods, or empty.
	effect string
}

// claim returns the step that gives a namespace to the owner named in want's annotations.
// It refuses one that has another owner and, unless take allows it, one that has none.
// The step also sets the protected aliases, unless they are nil. A nil store is an empty one.
func claim(ctx context.Context, c console, s store.Store, want store.Object, take takeover, protected *string) (step, error) {
	if protected != nil && *protected != "" {
		want.Object = withProtected(want.Object, *protected)
	}
	// Not Ensure: if someone else makes the namespace first, this must fail.
	create := step{object: want, do: func(ctx context.Context, s store.Store, o store.Object) (store.Outcome, error) {
		return store.Created, s.Create(ctx, o)
	}}
	if s == nil {
		return create, nil
	}
	name := want.GetName()
	found, err := s.Get(ctx, "Namespace", "", name)
	if err != nil || found == nil {
		return create, err
	}
	patch := want.Object
	switch has, wants := ownerOf(found), ownerOf(want); {
	case found.GetDeletionTimestamp() != nil:
		return step{}, fmt.Errorf("namespace %q is being deleted", name)
	case has.catalog && !wants.catalog:
		return step{}, fmt.Errorf("namespace %q is a catalog, which no team can own", name)
	case has.team != "" && has.team != wants.team:
		return step{}, fmt.Errorf("namespace %q belongs to the team with ID %q", name, has.team)
	case has.source != "" && has.source != wants.source:
		return step{}, fmt.Errorf("namespace %q belongs to a team of the source %q", name, has.source)
	case has.team != "" || has.catalog:
		patch = map[string]any{} // The rest stays as it was edited.
	case !take.allowed && take.effect == "":
		return step{}, fmt.Errorf("namespace %q exists and has no owner; give --existing to take it", name)
	case !take.allowed:
		return step{}, fmt.Errorf("namespace %q exists and has no owner; give --existing to take it, after which %s", name, take.effect)
	case take.effect != "":
		c.warnf("in the namespace %q, %s", name, take.effect)
	}
	if protected != nil {
		c.warnOfUnprotected(found, *protected)
		patch = withProtected(patch, *protected)
	}
	return step{object: want, do: func(ctx context.Context, s store.Store, _ store.Object) (store.Outcome, error) {
		return store.Patch(ctx, s, found, patch)
	}}, nil
}
