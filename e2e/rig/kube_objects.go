package rig

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
)

const rbacAPI = "rbac.authorization.k8s.io/v1"

// Apply creates or updates the objects in yaml, in order, and returns once reviews reflect
// them. Unknown fields are errors. An object of a namespaced kind must name its namespace.
func (k *Kube) Apply(ctx context.Context, yaml string) error {
	return k.each(ctx, yaml, func(path string, object *unstructured.Unstructured) error {
		return k.apply(ctx, path, object.Object)
	})
}

// Delete deletes the objects in yaml, and returns once reviews reflect that.
func (k *Kube) Delete(ctx context.Context, yaml string) error {
	return k.each(ctx, yaml, func(path string, _ *unstructured.Unstructured) error {
		return k.Do(ctx, http.MethodDelete, path, nil, nil)
	})
}

// DeleteRoleBinding deletes one binding, and returns once reviews reflect that.
func (k *Kube) DeleteRoleBinding(ctx context.Context, namespace, name string) error {
	if err := k.Do(ctx, http.MethodDelete, objectPath(rbacAPI, "rolebindings", namespace, name), nil, nil); err != nil {
		return err
	}
	return k.Settle(ctx)
}

// ServiceAccountToken returns a token that lasts a day. It creates the account if need be;
// the namespace must exist. With no audiences, the token is for the API server.
func (k *Kube) ServiceAccountToken(ctx context.Context, namespace, name string, audiences ...string) (string, error) {
	path := objectPath("v1", "serviceaccounts", namespace, name)
	if k.Do(ctx, http.MethodGet, path, nil, nil) != nil {
		if err := k.apply(ctx, path, fields{"apiVersion": "v1", "kind": "ServiceAccount", "metadata": fields{"name": name}}); err != nil {
			return "", err
		}
	}
	var response struct{ Status struct{ Token string } }
	err := k.Do(ctx, http.MethodPost, path+"/token", fields{"spec": fields{"expirationSeconds": 24 * 60 * 60, "audiences": audiences}}, &response)
	return response.Status.Token, err
}

// Settle returns once reviews reflect every change to RBAC made so far, by anyone.
//
// The API server authorizes from caches that follow each kind of object a moment late, but
// in order. So Settle writes a marker of each kind and waits until all of them grant.
func (k *Kube) Settle(ctx context.Context) error {
	const namespace = "kube-system"
	marker := "rig-settle-" + strings.ToLower(rand.Text())
	var created []string
	for _, scope := range []struct{ role, namespace string }{{"Role", namespace}, {"ClusterRole", ""}} {
		role := objectPath(rbacAPI, strings.ToLower(scope.role)+"s", scope.namespace, marker)
		binding := objectPath(rbacAPI, strings.ToLower(scope.role)+"bindings", scope.namespace, marker)
		created = append(created, role, binding)
		err := errors.Join(
			k.apply(ctx, role, fields{"apiVersion": rbacAPI, "kind": scope.role, "metadata": fields{"name": marker}, "rules": []fields{
				{"apiGroups": []string{marker}, "resources": []string{scope.role}, "verbs": []string{"get"}},
			}}),
			k.apply(ctx, binding, fields{
				"apiVersion": rbacAPI, "kind": scope.role + "Binding", "metadata": fields{"name": marker},
				"roleRef":  fields{"kind": scope.role, "name": marker},
				"subjects": []fields{{"kind": "User", "name": marker}},
			}))
		if err != nil {
			return err
		}
		review := fields{"spec": fields{"user": marker, "resourceAttributes": fields{
			"namespace": namespace, "verb": "get", "group": marker, "resource": scope.role,
		}}}
		err = wait.PollUntilContextTimeout(ctx, 5*time.Millisecond, time.Minute, true, func(ctx context.Context) (bool, error) {
			var response struct{ Status struct{ Allowed bool } }
			err := k.Do(ctx, http.MethodPost, "/apis/authorization.k8s.io/v1/subjectaccessreviews", review, &response)
			return response.Status.Allowed, err
		})
		if err != nil {
			return fmt.Errorf("waiting for RBAC to settle: %w", err)
		}
	}
	for _, path := range created {
		if err := k.Do(ctx, http.MethodDelete, path, nil, nil); err != nil {
			return err
		}
	}
	return nil
}

// Do sends a request with every permission. Body and response are JSON, and either may be nil.
func (k *Kube) Do(ctx context.Context, method, path string, body, response any) error {
	var payload bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&payload).Encode(body); err != nil {
			return err
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, k.URL+path, &payload)
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	if method == http.MethodPatch {
		req.Header.Set("Content-Type", "application/apply-patch+yaml")
	}
	resp, err := k.admin.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	switch {
	case err != nil:
		return err
	case resp.StatusCode >= http.StatusMultipleChoices:
		return fmt.Errorf("%s %s: %s: %s", method, path, resp.Status, data)
	case response == nil:
		return nil
	}
	return json.Unmarshal(data, response)
}

type fields = map[string]any

func (k *Kube) apply(ctx context.Context, path string, object fields) error {
	return k.Do(ctx, http.MethodPatch, path+"?fieldManager=rig&force=true&fieldValidation=Strict", object, nil)
}

// each reads yaml as kubectl does, not as package rbacfile does, since tests compare the two.
func (k *Kube) each(ctx context.Context, yaml string, do func(path string, object *unstructured.Unstructured) error) error {
	visit := func(object *unstructured.Unstructured) error {
		resource, _ := meta.UnsafeGuessKindToResource(object.GroupVersionKind())
		return do(objectPath(object.GetAPIVersion(), resource.Resource, object.GetNamespace(), object.GetName()), object)
	}
	decoder := utilyaml.NewYAMLOrJSONDecoder(strings.NewReader(yaml), 4096)
	for {
		var object unstructured.Unstructured
		err := decoder.Decode(&object.Object)
		switch {
		case errors.Is(err, io.EOF):
			return k.Settle(ctx)
		case err != nil || object.Object == nil:
		case object.IsList():
			err = object.EachListItem(func(item runtime.Object) error { return visit(item.(*unstructured.Unstructured)) })
		default:
			err = visit(&object)
		}
		if err != nil {
			return err
		}
	}
}

func objectPath(apiVersion, resource, namespace, name string) string {
	path := "/apis/" + apiVersion
	if apiVersion == "v1" {
		path = "/api/v1"
	}
	if namespace != "" {
		path += "/namespaces/" + namespace
	}
	return path + "/" + resource + "/" + url.PathEscape(name)
}
