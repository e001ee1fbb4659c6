package rbacfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mlgate/mlgate/internal/manifest"
)

const (
	kindNamespace          = "Namespace"
	kindRole               = "Role"
	kindClusterRole        = "ClusterRole"
	kindRoleBinding        = "RoleBinding"
	kindClusterRoleBinding = "ClusterRoleBinding"

	rbacVersion = rbacv1.GroupName + "/v1"
)

var apiVersions = map[string]string{
	kindNamespace:          "v1",
	kindRole:               rbacVersion,
	kindClusterRole:        rbacVersion,
	kindRoleBinding:        rbacVersion,
	kindClusterRoleBinding: rbacVersion,
}

// A ref identifies an object. The namespace is empty for cluster-wide kinds.
type ref struct{ kind, namespace, name string }

func (r ref) String() string {
	if r.namespace == "" {
		return fmt.Sprintf("%s %q", r.kind, r.name)
	}
	return fmt.Sprintf("%s %q", r.kind, r.namespace+"/"+r.name)
}

// An object is any of the five kinds, with the fields that its kind has.
type object struct {
	ref
	source      manifest.Object
	meta        metav1.ObjectMeta
	rules       []rbacv1.PolicyRule
	aggregation *rbacv1.AggregationRule
	roleRef     rbacv1.RoleRef
	subjects    []rbacv1.Subject
}

func (o *object) namespaced() bool { return o.kind == kindRole || o.kind == kindRoleBinding }
func (o *object) isBinding() bool {
	return o.kind == kindRoleBinding || o.kind == kindClusterRoleBinding
}

func (o *object) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s: %w", o.source.Position(), o.ref, fmt.Errorf(format, args...))
}

// decode returns the objects in files that matter to RBAC, or all mistakes in them.
func decode(files []manifest.File) ([]*object, error) {
	var (
		objects []*object
		errs    []error
	)
	defined := map[ref]*object{}
	for _, file := range files {
		sources, err := file.Objects()
		errs = append(errs, err)
		for _, source := range sources {
			o, err := decodeObject(source)
			if o == nil {
				errs = append(errs, err)
				continue
			}
			switch first := defined[o.ref]; {
			case first == nil:
				defined[o.ref] = o
				objects = append(objects, o)
				errs = append(errs, o.validate()...)
			case !bytes.Equal(first.source.JSON, source.JSON):
				errs = append(errs, o.errorf("defined differently at %s", first.source.Position()))
			}
		}
	}
	// A broken Namespace would be reported again by everything in it.
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	for _, o := range objects {
		if o.namespaced() && defined[ref{kind: kindNamespace, name: o.namespace}] == nil {
			errs = append(errs, o.errorf("no file defines the Namespace %q", o.namespace))
		}
	}
	return objects, errors.Join(errs...)
}

// decodeObject returns nil and no error for a kind that does not matter.
func decodeObject(source manifest.Object) (*object, error) {
	if matters, err := checkType(source); !matters {
		return nil, err
	}
	o := &object{source: source}
	var err error
	switch source.Kind {
	case kindNamespace:
		var v struct {
			metav1.PartialObjectMetadata
			Spec   any `json:"spec"`
			Status any `json:"status"`
		}
		err = source.Decode(&v)
		o.meta = v.ObjectMeta
	case kindRole:
		var v rbacv1.Role
		err = source.Decode(&v)
		o.meta, o.rules = v.ObjectMeta, v.Rules
	case kindClusterRole:
		var v rbacv1.ClusterRole
		err = source.Decode(&v)
		o.meta, o.rules, o.aggregation = v.ObjectMeta, v.Rules, v.AggregationRule
	case kindRoleBinding, kindClusterRoleBinding:
		var v rbacv1.RoleBinding // both kinds have the same fields
		err = source.Decode(&v)
		o.meta, o.roleRef, o.subjects = v.ObjectMeta, v.RoleRef, v.Subjects
	}
	o.kind, o.name = source.Kind, o.meta.Name
	if o.namespaced() {
		o.namespace = o.meta.Namespace
	}
	if err != nil {
		return nil, o.errorf("%w", err)
	}
	return o, nil
}

// checkType tells our kinds from others, and both from a misspelling of ours.
func checkType(source manifest.Object) (matters bool, err error) {
	group, _, hasGroup := strings.Cut(source.APIVersion, "/")
	// Other groups may have a Role of their own, and their names have a dot.
	if hasGroup && strings.Contains(group, ".") && !strings.HasPrefix(strings.ToLower(group), "rbac.authorization") {
		return false, nil
	}
	for kind, apiVersion := range apiVersions {
		if !strings.EqualFold(kind, source.Kind) {
			continue
		}
		if source.Kind != kind || source.APIVersion != apiVersion {
			return false, fmt.Errorf("%s: found kind %q with apiVersion %q, want %q with %q",
				source.Position(), source.Kind, source.APIVersion, kind, apiVersion)
		}
		return true, nil
	}
	if group == rbacv1.GroupName {
		return false, fmt.Errorf("%s: %s has no kind %q", source.Position(), group, source.Kind)
	}
	return false, nil
}
