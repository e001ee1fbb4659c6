package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	authenticationv1 "k8s.io/api/authentication/v1"
	authorizationv1 "k8s.io/api/authorization/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/rest"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/ssar"
)

var rbacResources = []string{"roles", "rolebindings", "clusterroles", "clusterrolebindings"}

// An ownPermission is one that the gate's account needs, with a call that fails without it.
type ownPermission struct {
	name string
	try  func(context.Context) error
}

func (s settings) ownPermissions() []ownPermission {
	const anyNamespace = "default"
	nobody := access.Identity{Source: "mlgate", ID: "self-check"}.Named()
	permissions := []ownPermission{
		{"create subjectaccessreviews", func(ctx context.Context) error {
			_, err := s.rules.Authorize(ctx, nobody, s.gate.Naming.Question(anyNamespace, access.List, access.Experiments))
			return err
		}},
		{"get namespaces", func(ctx context.Context) error {
			if _, err := s.rules.Namespace(ctx, anyNamespace); !errors.Is(err, access.ErrNoNamespace) {
				return err
			}
			return nil
		}},
		{"list namespaces", func(ctx context.Context) error {
			_, err := s.rules.Namespaces(ctx)
			return err
		}},
	}
	if cluster, ok := s.rules.(*ssar.Client); ok {
		permissions = append(permissions, ownPermission{"list rolebindings, as MLFLOW_K8S_READ_BINDINGS needs", func(ctx context.Context) error {
			if _, err := cluster.BoundNamespaces(ctx, nobody); !errors.Is(err, errors.ErrUnsupported) {
				return err
			}
			return nil
		}})
	}
	return append(permissions, s.watchPermissions...)
}

// watchPermissions asks the cluster about each permission. The watch would not fail without
// one: it would only leave every request to be reviewed.
func (f rbacFlags) watchPermissions() (permissions []ownPermission) {
	// openRules reports the mistakes in these settings.
	if config, err := f.clusterConfig(); err != nil || !config.Watch || f.RBAC != "" {
		return nil
	}
	cluster, err := f.restClient()
	if err != nil {
		return nil
	}
	need := func(verb, group, resource string) {
		permissions = append(permissions, ownPermission{verb + " " + resource + ", as MLFLOW_K8S_WATCH needs", func(ctx context.Context) error {
			allowed, err := mayI(ctx, cluster, verb, group, resource)
			if err == nil && !allowed {
				err = fmt.Errorf("the cluster does not let mlgate's account %s %s", verb, resource)
			}
			return err
		}})
	}
	need("watch", "", "namespaces")
	for _, resource := range rbacResources {
		need("list", rbacv1.GroupName, resource)
		need("watch", rbacv1.GroupName, resource)
	}
	return permissions
}

func (d *doctor) checkRBAC(ctx context.Context) {
	if d.flags.RBAC != "" {
		d.okf("the RBAC files are valid")
		d.checkRoleRefs(ctx)
	} else if !d.checkCluster(ctx) {
		return
	}
	namespaces, err := d.rules.Namespaces(ctx)
	if err != nil {
		d.failf("Try again.", "the namespaces cannot be listed: %v", err)
		return
	}
	d.namespaces = map[string]bool{}
	for _, n := range namespaces {
		d.namespaces[n.Name] = true
	}
	if !slices.ContainsFunc(namespaces, func(n access.Namespace) bool { return n.Team != "" }) {
		d.warnf(`Make one with "mlgate team create".`, "no team has a namespace")
	}
	needs := func(setting, name, command string) {
		if name != "" && !d.namespaces[name] {
			d.failf(`Check its spelling, or make it with "mlgate `+command+` create".`, "the namespace %q of %s does not exist", name, setting)
		}
	}
	needs("--catalog", d.flags.Catalog, "catalog")
	needs("--default-namespace", d.flags.DefaultNamespace, "team")
	needs("--default-workspace", d.flags.DefaultWorkspace, "team")
	for _, name := range slices.Sorted(maps.Keys(d.gate.Isolation.Locations)) {
		needs("--location", name, "team")
	}
}

// checkCluster reports whether the gate can do all that it must there.
func (d *doctor) checkCluster(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	var self authenticationv1.SelfSubjectReview
	cluster, err := d.flags.restClient()
	if err == nil {
		err = review(ctx, cluster, "/apis/authentication.k8s.io/v1/selfsubjectreviews", "{}", &self)
	}
	switch {
	case apierrors.IsUnauthorized(err):
		d.failf("Renew the token or certificate in the kubeconfig.", "the cluster refuses mlgate's credential")
	case apierrors.IsForbidden(err):
		d.failf("Put a token or certificate in the kubeconfig, and keep the ClusterRoleBinding system:basic-user.", "the cluster refuses mlgate a self review")
	case apierrors.IsNotFound(err):
		d.failf("Upgrade it to Kubernetes 1.28 or later.", "the cluster has no SelfSubjectReview, so it cannot say whose a token is")
	case err != nil:
		d.failf("Check the kubeconfig, MLFLOW_K8S_API and MLFLOW_K8S_CA_FILE, and that a NetworkPolicy lets this pod out.", "the cluster cannot be reached: %v", err)
	}
	if err != nil {
		return false
	}
	d.okf("the cluster answers, and knows mlgate as %s", shown(self.Status.UserInfo.Username))
	complete := true
	for _, permission := range d.ownPermissions() {
		if err := permission.try(ctx); err != nil {
			complete = false
			d.failf("Add that permission to the ClusterRole of deploy/gate.yaml or of the Helm chart, and bind mlgate's account to it.", "mlgate cannot %s: %v", permission.name, err)
		}
	}
	if complete {
		d.okf("mlgate may review access and read namespaces")
		d.checkTokenReviews(ctx, cluster)
		d.checkRBACLists(ctx, cluster)
		d.checkExcessPermissions(ctx, cluster)
	}
	return complete
}

// checkTokenReviews only warns: older roles lack the permission, and other tokens work without it.
func (d *doctor) checkTokenReviews(ctx context.Context, cluster rest.Interface) {
	// checkExcessPermissions reports self reviews that fail.
	if allowed, err := mayI(ctx, cluster, "create", authenticationv1.GroupName, "tokenreviews"); err == nil && !allowed {
		d.warnf("If pods use such tokens, apply this release's deploy/gate.yaml or upgrade the Helm chart.",
			`mlgate cannot create tokenreviews, so it refuses service account tokens for the audience "mlgate"`)
	}
}

// checkRBACLists only warns: older roles lack the permissions, and only resourceNames need them.
func (d *doctor) checkRBACLists(ctx context.Context, cluster rest.Interface) {
	var missing []string
	for _, resource := range rbacResources {
		_, err := cluster.Get().AbsPath("/apis", rbacv1.SchemeGroupVersion.String(), resource).Param("limit", "1").MaxRetries(0).DoRaw(ctx)
		if apierrors.IsForbidden(err) || apierrors.IsNotFound(err) {
			missing = append(missing, resource)
		} else if err != nil {
			d.warnf("Try again.", "listing %s, which permissions on named objects need, failed: %v", resource, err)
			return
		}
	}
	if len(missing) > 0 {
		d.warnf("To share single objects, apply this release's deploy/gate.yaml or upgrade the Helm chart.",
			"mlgate cannot list %s, so permissions on named objects (resourceNames) are ignored", strings.Join(missing, ", "))
	}
}

// checkExcessPermissions notices an administrator's kubeconfig, with which the other checks prove nothing.
func (d *doctor) checkExcessPermissions(ctx context.Context, cluster rest.Interface) {
	if allowed, err := mayI(ctx, cluster, "get", "", "secrets"); err != nil {
		d.failf("Restore the ClusterRoleBinding system:basic-user.", "self reviews, which judge Kubernetes tokens, fail: %v", err)
	} else if allowed {
		d.warnf("Run serve, and doctor too, with the account of deploy/gate.yaml or of the Helm chart.",
			"this credential may read every secret in the cluster, which mlgate does not need")
	}
}

func (f rbacFlags) restClient() (rest.Interface, error) {
	config, envErr := f.clusterConfig()
	cluster, err := config.RESTConfig()
	if err := errors.Join(envErr, err); err != nil {
		return nil, err
	}
	cluster.QPS = -1 // No client-side rate limit.
	cluster.NegotiatedSerializer = serializer.NewCodecFactory(runtime.NewScheme()).WithoutConversion()
	return rest.UnversionedRESTClientFor(cluster)
}

// mayI reports whether mlgate's own account has a permission in every namespace.
func mayI(ctx context.Context, cluster rest.Interface, verb, group, resource string) (bool, error) {
	body := fmt.Sprintf(`{"spec": {"resourceAttributes": {"verb": %q, "group": %q, "resource": %q}}}`, verb, group, resource)
	var result authorizationv1.SelfSubjectAccessReview
	err := review(ctx, cluster, "/apis/authorization.k8s.io/v1/selfsubjectaccessreviews", body, &result)
	return result.Status.Allowed, err
}

func review(ctx context.Context, cluster rest.Interface, path, body string, response any) error {
	data, err := cluster.Post().AbsPath(path).SetHeader("Content-Type", "application/json").Body([]byte(body)).MaxRetries(0).DoRaw(ctx)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, response)
}
