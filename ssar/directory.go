package ssar

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mlgate/mlgate/access"
)

const (
	namespacesPath = "/api/v1/namespaces"
	pageSize       = "500"
)

type namespaceObject struct {
	Kind     string `json:"kind"`
	Metadata struct {
		Name              string            `json:"name"`
		Annotations       map[string]string `json:"annotations"`
		DeletionTimestamp string            `json:"deletionTimestamp"`
	} `json:"metadata"`
}

func (n namespaceObject) terminating() bool { return n.Metadata.DeletionTimestamp != "" }

func (n namespaceObject) namespace() access.Namespace {
	return access.Namespace{Name: n.Metadata.Name, Team: n.Metadata.Annotations[access.TeamAnnotation]}
}

// Namespace returns one namespace, or an error that wraps [access.ErrNoNamespace] if it is
// missing or being deleted. It asks with the gate's own credential, every time.
func (c *Client) Namespace(ctx context.Context, name string) (access.Namespace, error) {
	missing := func() (access.Namespace, error) {
		return access.Namespace{}, fmt.Errorf("%w: %q", access.ErrNoNamespace, name)
	}
	// This also keeps the name from changing the path.
	if len(validation.IsDNS1123Label(name)) > 0 {
		return missing()
	}
	var response namespaceObject
	err := c.do(ctx, call{path: namespacesPath + "/" + name}, &response)
	// A 404 without the reason is from something other than the API server.
	if status, ok := errors.AsType[*statusError](err); ok && status.code == http.StatusNotFound && status.Reason == "NotFound" {
		return missing()
	}
	if err == nil && (response.Kind != "Namespace" || response.Metadata.Name != name) {
		err = wrongKind(response.Kind, "Namespace")
	}
	switch {
	case err != nil:
		return access.Namespace{}, fmt.Errorf("ssar: getting namespace %q: %w", name, err)
	case response.terminating():
		return missing()
	}
	return response.namespace(), nil
}

// Namespaces returns all namespaces but those being deleted, sorted by name. It asks with
// the gate's own credential, every time.
func (c *Client) Namespaces(ctx context.Context) ([]access.Namespace, error) {
	var namespaces []access.Namespace
	err := list(ctx, c, namespacesPath, "NamespaceList", func(item namespaceObject) {
		if !item.terminating() {
			namespaces = append(namespaces, item.namespace())
		}
	})
	if err != nil {
		return nil, fmt.Errorf("ssar: listing namespaces: %w", err)
	}
	slices.SortFunc(namespaces, func(a, b access.Namespace) int { return strings.Compare(a.Name, b.Name) })
	return namespaces, nil
}

// list visits the items on every page of a collection.
func list[Item any](ctx context.Context, c *Client, path, kind string, visit func(Item)) error {
	query := url.Values{"limit": {pageSize}}
	for {
		var page struct {
			Kind     string `json:"kind"`
			Metadata struct {
				Continue string `json:"continue"`
			} `json:"metadata"`
			Items []Item `json:"items"`
		}
		err := c.do(ctx, call{path: path + "?" + query.Encode()}, &page)
		next := page.Metadata.Continue
		switch {
		case err != nil:
			return err
		case page.Kind != kind:
			return wrongKind(page.Kind, kind)
		case next != "" && next == query.Get("continue"):
			return errors.New("the API server sent the same page twice")
		}
		for _, item := range page.Items {
			visit(item)
		}
		if next == "" {
			return nil
		}
		query.Set("continue", next)
	}
}
