package ssar

import (
	"cmp"
	"context"
	"errors"
	"iter"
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

// role returns the role that a binding refers to.
func (o object) role() objectName {
	if o.RoleRef.Kind == clusterRoles.kind {
		return objectName{name: o.RoleRef.Name}
	}
	return objectName{o.Metadata.Namespace, o.RoleRef.Name}
}

// A bindingIndex says to which roles bindings tie a subject, and where. It keeps nothing else of them.
type bindingIndex struct {
	bindings map[objectName]indexedBinding
	roles    map[subject]rolesByNamespace
}

type indexedBinding struct {
	role     objectName
	subjects []subject
}

// rolesByNamespace repeats a role for each binding to it. Those of ClusterRoleBindings are under "".
type rolesByNamespace map[string][]objectName

func newBindingIndex() bindingIndex {
	return bindingIndex{map[objectName]indexedBinding{}, map[subject]rolesByNamespace{}}
}

func (x bindingIndex) put(binding object) {
	x.remove(binding)
	name, b := binding.name(), indexedBinding{binding.role(), binding.subjects()}
	x.bindings[name] = b
	for _, s := range b.subjects {
		if x.roles[s] == nil {
			x.roles[s] = rolesByNamespace{}
		}
		x.roles[s][name.namespace] = append(x.roles[s][name.namespace], b.role)
	}
}

func (x bindingIndex) remove(binding object) {
	name := binding.name()
	b := x.bindings[name]
	for _, s := range b.subjects {
		held := x.roles[s]
		i := slices.Index(held[name.namespace], b.role)
		if held[name.namespace] = slices.Delete(held[name.namespace], i, i+1); len(held[name.namespace]) == 0 {
			delete(held, name.namespace)
		}
		if len(held) == 0 {
			delete(x.roles, s)
		}
	}
	delete(x.bindings, name)
}

// of yields the roles of id's user and of each of its groups, if they have any.
func (x bindingIndex) of(id access.Identity) iter.Seq[rolesByNamespace] {
	return func(yield func(rolesByNamespace) bool) {
		if held := x.roles[subject{name: id.User}]; held != nil && !yield(held) {
			return
		}
		for _, group := range id.Groups {
			if held := x.roles[subject{isGroup: true, name: group}]; held != nil && !yield(held) {
				return
			}
		}
	}
}

func (x bindingIndex) namespacesOf(id access.Identity) map[string]bool {
	bound := map[string]bool{}
	for byNamespace := range x.of(id) {
		for namespace := range byNamespace {
			bound[namespace] = true
		}
	}
	delete(bound, "")
	return bound
}

// namedByCluster reports whether only the cluster knows the names that its bindings have for id.
func namedByCluster(id access.Identity) bool {
	return !id.Token.IsZero() && id.Source != access.SourceKubernetes
}

func (c *Client) clusterIdentity(ctx context.Context, id access.Identity) (access.Identity, error) {
	c.tokens.exempt(id.Token) // mlgate has verified it.
	return c.AuthenticateToken(ctx, id.Token)
}

// BoundNamespaces returns the namespaces in which a RoleBinding names id, whatever it
// grants. Package namespace uses it to choose what to review; it decides nothing.
//
// It returns [errors.ErrUnsupported] without [Config.ReadBindings] or [Config.Watch]. With only
// the first, it also does for a caller whose names only the cluster knows.
func (c *Client) BoundNamespaces(ctx context.Context, id access.Identity) (bound map[string]bool, err error) {
	if id.Anonymous() || c.watcher == nil && (!c.readBindings || namedByCluster(id)) {
		return nil, errors.ErrUnsupported
	}
	if namedByCluster(id) {
		if id, err = c.clusterIdentity(ctx, id); err != nil {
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
		return nil, err
	}
	return bindings.namespacesOf(id), nil
}

func (c *Client) listBindings(ctx context.Context) (bindingIndex, error) {
	bindings := newBindingIndex()
	return bindings, c.listEach(ctx, bindings.put, roleBindings)
}
