package ssar

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/throttle"
)

// lookupSlots limits the lookups of namespaces that do not exist, which anyone can name.
const lookupSlots = 10

// A namespaceIndex holds the namespaces that are not being deleted, sorted by name.
type namespaceIndex []access.Namespace

func (x namespaceIndex) search(name string) (int, bool) {
	return slices.BinarySearchFunc(x, name, func(n access.Namespace, name string) int { return strings.Compare(n.Name, name) })
}

func (x namespaceIndex) get(name string) (access.Namespace, error) {
	if i, ok := x.search(name); ok {
		return x[i], nil
	}
	return access.Namespace{}, noNamespace(name)
}

func (x *namespaceIndex) put(o object) {
	if x.remove(o); !o.terminating() {
		i, _ := x.search(o.Metadata.Name)
		*x = slices.Insert(*x, i, o.namespace())
	}
}

func (x *namespaceIndex) remove(o object) {
	if i, ok := x.search(o.Metadata.Name); ok {
		*x = slices.Delete(*x, i, i+1)
	}
}

func (o object) terminating() bool { return o.Metadata.DeletionTimestamp != "" }

func (o object) namespace() access.Namespace {
	return access.Namespace{
		Name:             o.Metadata.Name,
		Team:             o.Metadata.Annotations[access.TeamAnnotation],
		ProtectedAliases: o.Metadata.Annotations[access.ProtectedAliasesAnnotation],
	}
}

func noNamespace(name string) error { return fmt.Errorf("%w: %q", access.ErrNoNamespace, name) }

// Namespace returns one namespace, or an error that wraps [access.ErrNoNamespace] if it is
// missing or being deleted. It asks with the gate's own credential. With a watch, or after many
// lookups of missing namespaces, it answers from the list that [Client.Namespaces] returns.
func (c *Client) Namespace(ctx context.Context, name string) (found access.Namespace, err error) {
	// This also keeps the name from changing the path.
	if len(validation.IsDNS1123Label(name)) > 0 {
		return access.Namespace{}, noNamespace(name)
	}
	if c.watcher.read(func(v *view) { found, err = v.namespaces.get(name) }) {
		return found, err
	}
	lease, ok := c.lookups.TryAcquire(1)
	if !ok {
		all, err := c.namespaces.get(ctx)
		if err != nil {
			return access.Namespace{}, err
		}
		return all.get(name)
	}
	outcome := throttle.Failed
	defer func() { lease.Release(outcome) }()
	found, err = c.getNamespace(ctx, name)
	if errors.Is(err, access.ErrNoNamespace) {
		outcome = throttle.Wasted
	}
	return found, err
}

func (c *Client) getNamespace(ctx context.Context, name string) (access.Namespace, error) {
	var response object
	err := c.do(ctx, call{path: namespaces.path + "/" + name}, &response)
	// A 404 without the reason is from something other than the API server.
	if status, ok := errors.AsType[*statusError](err); ok && status.code == http.StatusNotFound && status.Reason == "NotFound" {
		return access.Namespace{}, noNamespace(name)
	}
	if err == nil && (response.Kind != namespaces.kind || response.Metadata.Name != name) {
		err = wrongKind(response.Kind, namespaces.kind)
	}
	switch {
	case err != nil:
		return access.Namespace{}, fmt.Errorf("ssar: getting namespace %q: %w", name, err)
	case response.terminating():
		return access.Namespace{}, noNamespace(name)
	}
	return response.namespace(), nil
}

// Namespaces returns all namespaces but those being deleted, sorted by name. It answers from
// the watch, or else asks with the gate's own credential. When it has to ask often, the list
// may be two seconds old.
func (c *Client) Namespaces(ctx context.Context) ([]access.Namespace, error) {
	var all namespaceIndex
	if c.watcher.read(func(v *view) { all = slices.Clone(v.namespaces) }) {
		return all, nil
	}
	all, err := c.namespaces.get(ctx)
	return slices.Clone(all), err
}

func (c *Client) listNamespaces(ctx context.Context) (namespaceIndex, error) {
	var all namespaceIndex
	if _, err := c.list(ctx, namespaces, all.put); err != nil {
		return nil, fmt.Errorf("ssar: listing namespaces: %w", err)
	}
	return all, nil
}
