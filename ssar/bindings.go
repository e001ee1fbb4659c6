package ssar

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mlgate/mlgate/access"
)

type roleBinding struct {
	Metadata struct {
		Namespace string `json:"namespace"`
	} `json:"metadata"`
	Subjects []struct {
		Kind      string `json:"kind"`
		Name      string `json:"name"`
		Namespace string `json:"namespace"`
	} `json:"subjects"`
}

func (b roleBinding) names(id access.Identity) bool {
	for _, s := range b.Subjects {
		switch {
		case s.Kind == "User" && s.Name == id.User,
			s.Kind == "Group" && slices.Contains(id.Groups, s.Name),
			s.Kind == "ServiceAccount" && id.User == "system:serviceaccount:"+cmp.Or(s.Namespace, b.Metadata.Namespace)+":"+s.Name:
			return true
		}
	}
	return false
}

// BoundNamespaces returns the namespaces in which a RoleBinding names id, whatever it
// grants. Package namespace uses it to choose what to review; it decides nothing.
//
// It returns [errors.ErrUnsupported] without [Config.ReadBindings], and for a caller whose
// names only the cluster knows.
func (c *Client) BoundNamespaces(ctx context.Context, id access.Identity) (map[string]bool, error) {
	if !c.readBindings || id.Anonymous() || !id.Token.IsZero() && id.Source != access.SourceKubernetes {
		return nil, errors.ErrUnsupported
	}
	bound := map[string]bool{}
	err := list(ctx, c, "/apis/rbac.authorization.k8s.io/v1/rolebindings", "RoleBindingList", func(b roleBinding) {
		if b.names(id) {
			bound[b.Metadata.Namespace] = true
		}
	})
	if err != nil {
		return nil, fmt.Errorf("ssar: listing RoleBindings: %w", err)
	}
	return bound, nil
}
