package ssar

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mlgate/mlgate/access"
)

// A subject is a user or a group that a binding names.
type subject struct {
	isGroup bool
	name    string
}

func (o object) subjects() []subject {
	subjects := make([]subject, 0, len(o.Subjects))
	for _, s := range o.Subjects {
		if s.Kind == "ServiceAccount" {
			s.Name = "system:serviceaccount:" + cmp.Or(s.Namespace, o.Metadata.Namespace) + ":" + s.Name
		}
		subjects = append(subjects, subject{s.Kind == "Group", s.Name})
	}
	return subjects
}

// A bindingIndex says in which namespaces RoleBindings name a subject. It keeps nothing else of them.
type bindingIndex struct {
	subjects map[bindingName][]subject
	// namespaces repeats a namespace for each binding there that names the subject.
	namespaces map[subject][]string
}

type bindingName struct{ namespace, name string }

func newBindingIndex() bindingIndex {
	return bindingIndex{map[bindingName][]subject{}, map[subject][]string{}}
}

func (x bindingIndex) put(binding object) {
	x.remove(binding)
	name, subjects := bindingName{binding.Metadata.Namespace, binding.Metadata.Name}, binding.subjects()
	x.subjects[name] = subjects
	for _, s := range subjects {
		x.namespaces[s] = append(x.namespaces[s], name.namespace)
	}
}

func (x bindingIndex) remove(binding object) {
	name := bindingName{binding.Metadata.Namespace, binding.Metadata.Name}
	for _, s := range x.subjects[name] {
		i := slices.Index(x.namespaces[s], name.namespace)
		if x.namespaces[s] = slices.Delete(x.namespaces[s], i, i+1); len(x.namespaces[s]) == 0 {
			delete(x.namespaces, s)
		}
	}
	delete(x.subjects, name)
}

func (x bindingIndex) namespacesOf(id access.Identity) map[string]bool {
	bound := map[string]bool{}
	add := func(s subject) {
		for _, namespace := range x.namespaces[s] {
			bound[namespace] = true
		}
	}
	add(subject{name: id.User})
	for _, group := range id.Groups {
		add(subject{isGroup: true, name: group})
	}
	return bound
}

// BoundNamespaces returns the namespaces in which a RoleBinding names id, whatever it
// grants. Package namespace uses it to choose what to review; it decides nothing.
//
// It returns [errors.ErrUnsupported] without [Config.ReadBindings] or [Config.Watch]. With only
// the first, it also does for a caller whose names only the cluster knows.
func (c *Client) BoundNamespaces(ctx context.Context, id access.Identity) (bound map[string]bool, err error) {
	namedByCluster := !id.Token.IsZero() && id.Source != access.SourceKubernetes
	if id.Anonymous() || c.watcher == nil && (!c.readBindings || namedByCluster) {
		return nil, errors.ErrUnsupported
	}
	if namedByCluster {
		c.tokens.exempt(id.Token) // mlgate has verified it.
		if id, err = c.AuthenticateToken(ctx, id.Token); err != nil {
			return nil, err
		}
	}
	if c.watcher.read(func(v *view) { bound = v.bindings.namespacesOf(id) }) {
		return bound, nil
	}
	bindings, err := c.bindings.get(ctx)
	switch {
	case !c.readBindings && err != nil:
		return nil, errors.ErrUnsupported // A watch that cannot work must only make mlgate slower.
	case err != nil:
		return nil, fmt.Errorf("ssar: listing RoleBindings: %w", err)
	}
	return bindings.namespacesOf(id), nil
}

func (c *Client) listBindings(ctx context.Context) (bindingIndex, error) {
	bindings := newBindingIndex()
	_, err := c.list(ctx, roleBindings, bindings.put)
	return bindings, err
}
