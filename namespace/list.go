package namespace

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/byname"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/throttle"
)

// reviewsAtOnce is shared by all listings, so that they leave the API server room for the
// one access review that each log_metric waits for.
const reviewsAtOnce = 8

// A listing takes a slot of its caller's budget for each namespace that it reviews, up to this many.
const maxListingSlots = 20

// listingPatience is long, since listings that succeed keep their slots too.
const listingPatience = 30 * time.Second

// List returns the namespaces that are [Resolver.Usable] for id, sorted by name. If any access review
// fails, so does List: a short list would look like a lost grant. A caller who lists many times a
// second has to wait, or gets an error like that of an outage.
func (r *Resolver) List(ctx context.Context, id access.Identity) (_ []access.Namespace, err error) {
	defer refusal.Recover(&err)
	all, err := r.candidates(ctx, id)
	if err != nil {
		return nil, err
	}
	if !id.Anonymous() { // The API server is never asked about that caller.
		lease, err := r.listings.Of(id.User).Acquire(ctx, min(len(all), maxListingSlots))
		if err != nil {
			return nil, err
		}
		defer lease.Release(throttle.Wasted) // Even one that succeeds costs many reviews.
	}
	usable := make([]bool, len(all))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(reviewsAtOnce)
	for i, n := range all {
		group.Go(func() (err error) {
			defer refusal.Recover(&err)
			select {
			case r.listing <- struct{}{}:
				defer func() { <-r.listing }()
			case <-ctx.Done():
				return ctx.Err()
			}
			usable[i], err = r.review(ctx, id, n.Name)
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

// A bindingReader is a Directory that can say where a caller is named in a RoleBinding, as
// an ssar.Client can. If it cannot for this caller, it returns [errors.ErrUnsupported].
type bindingReader interface {
	BoundNamespaces(ctx context.Context, id access.Identity) (map[string]bool, error)
}

// candidates returns the namespaces that are worth an access review. Ruling one out that way takes
// one for each resource, since no question asks about any of several.
func (r *Resolver) candidates(ctx context.Context, id access.Identity) ([]access.Namespace, error) {
	all, err := r.cfg.Directory.Namespaces(ctx)
	if only := id.Credential.Namespace; only != "" {
		return slices.DeleteFunc(slices.Clone(all), func(n access.Namespace) bool { return n.Name != only }), err
	}
	reader, ok := r.cfg.Directory.(bindingReader)
	if err != nil || !ok {
		return all, err
	}
	bound, err := reader.BoundNamespaces(ctx, id)
	if errors.Is(err, errors.ErrUnsupported) {
		return all, nil
	} else if err != nil {
		return nil, err
	}
	if everywhere, err := r.Usable(ctx, id, ""); everywhere || err != nil {
		return all, err
	}
	return slices.DeleteFunc(slices.Clone(all), func(n access.Namespace) bool { return !bound[n.Name] }), nil
}

// Usable reports whether id may list any of [Config.Resources] in a namespace, or get one of them
// by name. A caller who is denied many times a second has to wait, or gets an error like that of an outage.
func (r *Resolver) Usable(ctx context.Context, id access.Identity, name string) (bool, error) {
	return r.denials.Check(ctx, id, access.Question{Namespace: name}, func() (bool, error) { return r.review(ctx, id, name) })
}

func (r *Resolver) review(ctx context.Context, id access.Identity, name string) (bool, error) {
	var asked access.Question
	for _, resource := range r.cfg.Resources {
		q := r.cfg.Naming.Question(name, access.List, resource)
		if q == asked { // The naming makes one resource of the two.
			continue
		}
		if decision, err := r.cfg.Authorizer.Authorize(ctx, id, q); err != nil || decision.Allowed {
			return err == nil, err
		}
		asked = q
	}
	for _, resource := range r.named {
		if allowed, err := byname.Any(ctx, r.cfg.Authorizer, id, r.cfg.Naming.Question(name, access.List, resource)); allowed || err != nil {
			return allowed, err
		}
	}
	return false, nil
}
