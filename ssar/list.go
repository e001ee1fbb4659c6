package ssar

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	rbacv1 "k8s.io/api/rbac/v1"
)

// A small page is within maxResponseBytes even if each object is as large as etcd allows.
const pageSize, smallPageSize = "500", "16"

// A collection holds the objects of one kind, in all namespaces.
type collection struct{ kind, path string }

const rbacPath = "/apis/rbac.authorization.k8s.io/v1/"

var (
	namespaces          = collection{"Namespace", "/api/v1/namespaces"}
	roles               = collection{"Role", rbacPath + "roles"}
	roleBindings        = collection{"RoleBinding", rbacPath + "rolebindings"}
	clusterRoles        = collection{"ClusterRole", rbacPath + "clusterroles"}
	clusterRoleBindings = collection{"ClusterRoleBinding", rbacPath + "clusterrolebindings"}
)

// An object has the fields that are read of any kind of Kubernetes object.
type object struct {
	Kind     string `json:"kind"`
	Metadata struct {
		Name              string            `json:"name"`
		Namespace         string            `json:"namespace"`
		ResourceVersion   string            `json:"resourceVersion"`
		Annotations       map[string]string `json:"annotations"`
		DeletionTimestamp string            `json:"deletionTimestamp"`
	} `json:"metadata"`
	Subjects []struct {
		Kind      string `json:"kind"`
		Name      string `json:"name"`
		Namespace string `json:"namespace"`
	} `json:"subjects"`
	RoleRef rbacv1.RoleRef      `json:"roleRef"`
	Rules   []rbacv1.PolicyRule `json:"rules"`
}

// An objectName has no namespace if the object is cluster-wide.
type objectName struct{ namespace, name string }

func (o object) name() objectName { return objectName{o.Metadata.Namespace, o.Metadata.Name} }

type page struct {
	Kind     string `json:"kind"`
	Metadata struct {
		Continue        string `json:"continue"`
		ResourceVersion string `json:"resourceVersion"`
	} `json:"metadata"`
	Items []object `json:"items"`
}

func (c *Client) page(ctx context.Context, of collection, query url.Values) (page, error) {
	var p page
	err := c.do(ctx, call{path: of.path + "?" + query.Encode()}, &p)
	if err == nil && p.Kind != of.kind+"List" {
		err = wrongKind(p.Kind, of.kind+"List")
	}
	return p, err
}

// list visits the objects on every page of a collection, and returns its resource version.
func (c *Client) list(ctx context.Context, of collection, visit func(object)) (version string, err error) {
	query := url.Values{"limit": {pageSize}}
	for {
		p, err := c.page(ctx, of, query)
		next := p.Metadata.Continue
		switch {
		case errors.Is(err, errTooLarge) && query.Get("limit") == pageSize: // One team's objects must not stop the list for all.
			query.Set("limit", smallPageSize)
			continue
		case err != nil:
			return "", err
		case next != "" && next == query.Get("continue"):
			return "", errors.New("the API server sent the same page twice")
		}
		for _, item := range p.Items {
			visit(item)
		}
		if next == "" {
			return p.Metadata.ResourceVersion, nil
		}
		query.Set("continue", next)
	}
}

// listEach visits the objects of several collections, and stops at the first failure.
func (c *Client) listEach(ctx context.Context, visit func(object), collections ...collection) error {
	for _, of := range collections {
		if _, err := c.list(ctx, of, visit); err != nil {
			return fmt.Errorf("ssar: listing %ss: %w", of.kind, err)
		}
	}
	return nil
}
