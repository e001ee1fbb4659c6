package namespace

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/access"
)

// reviewsAtOnce is shared by all listings, so that they leave the API server room for the
// one review that each log_metric waits for.
const reviewsAtOnce = 8

// List returns the namespaces that id may use, sorted by name. If any review fails, so does
// List: a short list would look like a lost grant.
func (r *Resolver) List(ctx context.Context, id access.Identity) ([]access.Namespace, error) {
	all, err := r.cfg.Directory.Namespaces(ctx)
	if err != nil {
		return nil, err
	}
	usable := make([]bool, len(all))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(reviewsAtOnce)
	for i, n := range all {
		group.Go(func() (err error) {
			select {
			case r.listing <- struct{}{}:
				defer func() { <-r.listing }()
			case <-ctx.Done():
				return ctx.Err()
			}
			usable[i], err = r.Usable(ctx, id, n.Name)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var listed []access.Namespace
	for i, n := range all {
		if usable[i] {
			listed = append(listed, n)
		}
	}
	return listed, nil
}

// Usable reports whether id may list experiments, models or prompts in a namespace.
func (r *Resolver) Usable(ctx context.Context, id access.Identity, name string) (bool, error) {
	var asked access.Question
	for _, resource := range []access.Resource{access.Experiments, access.Models, access.Prompts} {
		q := r.cfg.Naming.Question(name, access.List, resource)
		if q == asked { // The naming makes one resource of the two.
			continue
		}
		if decision, err := r.cfg.Authorizer.Authorize(ctx, id, q); err != nil || decision.Allowed {
			return err == nil, err
		}
		asked = q
	}
	return false, nil
}
