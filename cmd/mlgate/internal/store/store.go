// Package store keeps Kubernetes objects in a cluster or in a directory of files, so that
// a command works the same on both.
package store

import (
	"context"
	"reflect"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

// An Object is any Kubernetes object.
type Object = *unstructured.Unstructured

// A Store holds objects. The namespace of a cluster-wide kind is empty.
type Store interface {
	// Get returns nil and no error if there is no such object.
	Get(ctx context.Context, kind, namespace, name string) (Object, error)
	// List looks in all namespaces if namespace is empty.
	List(ctx context.Context, kind, namespace string) ([]Object, error)
	Create(ctx context.Context, o Object) error
	// Replace puts updated in the place of old, which came from Get.
	Replace(ctx context.Context, old, updated Object) error
	Delete(ctx context.Context, o Object) error
}

// An Outcome says what was done to an object.
type Outcome string

// The outcomes.
const (
	Created   Outcome = "created"
	Updated   Outcome = "updated"
	Unchanged Outcome = "unchanged"
	Deleted   Outcome = "deleted"
	Absent    Outcome = "absent"
)

// Ensure creates o unless an object of its name exists, whatever that one holds.
func Ensure(ctx context.Context, s Store, o Object) (Outcome, error) {
	old, err := get(ctx, s, o)
	if err != nil || old != nil {
		return Unchanged, err
	}
	return Created, s.Create(ctx, o)
}

// Apply creates o, or sets its fields on the object that exists. Lists are replaced whole;
// labels, annotations and other fields that o does not mention stay.
func Apply(ctx context.Context, s Store, o Object) (Outcome, error) {
	old, err := get(ctx, s, o)
	switch {
	case err != nil:
		return Unchanged, err
	case old == nil:
		return Created, s.Create(ctx, o)
	}
	return Patch(ctx, s, old, o.Object)
}

// Patch changes old, which came from Get, as a JSON merge patch would: nil removes a field.
func Patch(ctx context.Context, s Store, old Object, patch map[string]any) (Outcome, error) {
	updated := old.DeepCopy()
	merge(updated.Object, patch)
	if reflect.DeepEqual(updated.Object, old.Object) {
		return Unchanged, nil
	}
	return Updated, s.Replace(ctx, old, updated)
}

// Remove deletes the object of o's name, if there is one.
func Remove(ctx context.Context, s Store, o Object) (Outcome, error) {
	old, err := get(ctx, s, o)
	if err != nil || old == nil {
		return Absent, err
	}
	return Deleted, s.Delete(ctx, old)
}

// Name returns o's name as kubectl prints it, such as "rolebinding/mlgate-members".
func Name(o Object) string { return strings.ToLower(o.GetKind()) + "/" + o.GetName() }

func get(ctx context.Context, s Store, o Object) (Object, error) {
	return s.Get(ctx, o.GetKind(), o.GetNamespace(), o.GetName())
}

func merge(into, from map[string]any) {
	for key, value := range from {
		switch value := value.(type) {
		case nil:
			delete(into, key)
		case map[string]any:
			existing, ok := into[key].(map[string]any)
			if !ok {
				existing = map[string]any{}
				into[key] = existing
			}
			merge(existing, value)
		default:
			into[key] = value
		}
	}
}
