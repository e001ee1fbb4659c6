package store

import (
	"context"
	"fmt"
	"reflect"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"
)

const (
	requestTimeout = 30 * time.Second
	rbacGroup      = "rbac.authorization.k8s.io"
)

var resources = map[string]schema.GroupVersionResource{
	"Namespace":      {Version: "v1", Resource: "namespaces"},
	"ServiceAccount": {Version: "v1", Resource: "serviceaccounts"},
	"ResourceQuota":  {Version: "v1", Resource: "resourcequotas"},
	"LimitRange":     {Version: "v1", Resource: "limitranges"},
	"NetworkPolicy":  {Group: "networking.k8s.io", Version: "v1", Resource: "networkpolicies"},
	"ClusterRole":    {Group: rbacGroup, Version: "v1", Resource: "clusterroles"},
	"Role":           {Group: rbacGroup, Version: "v1", Resource: "roles"},
	"RoleBinding":    {Group: rbacGroup, Version: "v1", Resource: "rolebindings"},

	"ClusterRoleBinding": {Group: rbacGroup, Version: "v1", Resource: "clusterrolebindings"},
}

type cluster struct{ client dynamic.Interface }

// Cluster returns the store of an API server.
func Cluster(config *rest.Config) (Store, error) {
	config = rest.CopyConfig(config)
	config.QPS, config.Timeout, config.UserAgent = -1, requestTimeout, "mlgate"
	client, err := dynamic.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	return cluster{client}, nil
}

func (c cluster) of(kind, namespace string) dynamic.ResourceInterface {
	return c.client.Resource(resources[kind]).Namespace(namespace)
}

func (c cluster) Get(ctx context.Context, kind, namespace, name string) (Object, error) {
	o, err := c.of(kind, namespace).Get(ctx, name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil, nil
	}
	return o, err
}

func (c cluster) List(ctx context.Context, kind, namespace string) ([]Object, error) {
	list, err := c.of(kind, namespace).List(ctx, metav1.ListOptions{})
	if err != nil {
		return nil, err
	}
	objects := make([]Object, len(list.Items))
	for i := range list.Items {
		objects[i] = &list.Items[i]
	}
	return objects, nil
}

func (c cluster) Create(ctx context.Context, o Object) error {
	_, err := c.of(o.GetKind(), o.GetNamespace()).Create(ctx, o, metav1.CreateOptions{})
	return err
}

func (c cluster) Replace(ctx context.Context, old, updated Object) error {
	client := c.of(old.GetKind(), old.GetNamespace())
	if reflect.DeepEqual(old.Object["roleRef"], updated.Object["roleRef"]) {
		_, err := client.Update(ctx, updated, metav1.UpdateOptions{})
		return err
	}

	// A binding's role cannot change, so it is made again. The trial comes first, so that
	// someone who may not give the new role does not take away the old one.
	fresh := updated.DeepCopy()
	fresh.SetResourceVersion("")
	fresh.SetUID("")
	fresh.SetManagedFields(nil)
	_, err := client.Create(ctx, fresh, metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
	if err != nil && !apierrors.IsAlreadyExists(err) {
		return err
	}
	if err := c.Delete(ctx, old); err != nil {
		return err
	}
	if err := c.Create(ctx, fresh); err != nil {
		return fmt.Errorf("the old binding is gone, but the new one was not made; run the command again: %w", err)
	}
	return nil
}

func (c cluster) Delete(ctx context.Context, o Object) error {
	return c.of(o.GetKind(), o.GetNamespace()).Delete(ctx, o.GetName(), metav1.DeleteOptions{
		Preconditions: metav1.NewUIDPreconditions(string(o.GetUID())),
	})
}
