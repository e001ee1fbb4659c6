package middleware

import (
	"context"
	"slices"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/refusal"
)

// A guardedRBAC answers what RBAC is never asked: about the anonymous caller, and about what is
// beyond a personal credential's limits. It recovers, since Isolate asks outside any step's recovery.
type guardedRBAC struct {
	rbac access.Authorizer
	// public is what the anonymous caller may do.
	public []access.Question
}

func newGuardedRBAC(rbac access.Authorizer, catalog Catalog, naming access.Naming) *guardedRBAC {
	g := &guardedRBAC{rbac: rbac}
	if catalog.Public {
		for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts, access.Datasets} {
			g.public = append(g.public, naming.Question(catalog.Namespace, access.Get, resource), naming.Question(catalog.Namespace, access.List, resource))
		}
	}
	return g
}

func (g *guardedRBAC) Authorize(ctx context.Context, id access.Identity, q access.Question) (_ access.Decision, err error) {
	defer refusal.Recover(&err)
	switch {
	case !id.Credential.Allows(q):
		return access.Decision{Reason: "the personal credential is limited"}, nil
	case !id.Anonymous():
		return g.rbac.Authorize(ctx, id, q)
	case slices.Contains(g.public, q):
		return access.Decision{Allowed: true, Reason: "the catalog is public"}, nil
	}
	return access.Decision{}, nil
}

func (g *guardedRBAC) ResourceNames(ctx context.Context, id access.Identity, q access.Question) (_ []string, err error) {
	defer refusal.Recover(&err)
	if id.Anonymous() || !id.Credential.Allows(q) {
		return nil, nil
	}
	return byname.Candidates(ctx, g.rbac, id, q)
}
