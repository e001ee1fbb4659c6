package mlgatetest

import (
	"encoding/json"
	"maps"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/access"
)

// A kubernetesRoute returns the status code and body of its response.
type kubernetesRoute func(r *http.Request, caller kubernetesUser) (int, object)

func (a *APIServer) routes() http.Handler {
	const gateOnly, anyone = true, false
	mux := http.NewServeMux()
	mux.Handle("POST /apis/authentication.k8s.io/v1/selfsubjectreviews", a.guard(anyone, selfSubjectReview))
	mux.Handle("POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews", a.guard(anyone, a.accessReview("SelfSubjectAccessReview")))
	mux.Handle("POST /apis/authorization.k8s.io/v1/subjectaccessreviews", a.guard(gateOnly, a.accessReview("SubjectAccessReview")))
	mux.Handle("GET /api/v1/namespaces", a.guard(gateOnly, a.listNamespaces))
	mux.Handle("GET /api/v1/namespaces/{name}", a.guard(gateOnly, a.getNamespace))
	for _, kind := range []string{"Role", "RoleBinding", "ClusterRole", "ClusterRoleBinding"} {
		mux.Handle("GET /apis/rbac.authorization.k8s.io/v1/"+strings.ToLower(kind)+"s", a.guard(gateOnly, a.listRBAC(kind)))
	}
	return mux
}

func (a *APIServer) guard(gateOnly bool, route kubernetesRoute) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		token, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		a.mu.RLock()
		caller, known := a.users[token]
		a.mu.RUnlock()

		var code int
		var body object
		switch {
		case token == "":
			code, body = kubernetesFailure(http.StatusForbidden, `forbidden for User "system:anonymous"`)
		case !known:
			code, body = kubernetesFailure(http.StatusUnauthorized, "Unauthorized")
		case gateOnly && token != a.gateToken:
			code, body = kubernetesFailure(http.StatusForbidden, "forbidden for User "+caller.Username)
		default:
			code, body = route(r, caller)
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(code)
		_ = json.NewEncoder(w).Encode(body) // Fails only if the client has gone.
	}
}

func kubernetesFailure(code int, message string) (int, object) {
	reason := strings.ReplaceAll(http.StatusText(code), " ", "")
	return code, object{"apiVersion": "v1", "kind": "Status", "status": "Failure", "code": code, "reason": reason, "message": message}
}

func selfSubjectReview(_ *http.Request, caller kubernetesUser) (int, object) {
	return http.StatusCreated, object{
		"apiVersion": "authentication.k8s.io/v1", "kind": "SelfSubjectReview", "status": object{"userInfo": caller},
	}
}

func (a *APIServer) accessReview(kind string) kubernetesRoute {
	return func(r *http.Request, caller kubernetesUser) (int, object) {
		var review struct {
			Kind string
			Spec struct {
				ResourceAttributes struct{ Namespace, Verb, Group, Resource, Subresource, Name string }
				User               string
				Groups             []string
			}
		}
		if err := json.NewDecoder(r.Body).Decode(&review); err != nil || review.Kind != kind {
			return kubernetesFailure(http.StatusBadRequest, "the body is not the JSON of a "+kind)
		}
		id := access.Identity{User: caller.Username, Groups: caller.Groups}
		if kind == "SubjectAccessReview" {
			id = access.Identity{User: review.Spec.User, Groups: review.Spec.Groups}
		}
		asked := review.Spec.ResourceAttributes
		if asked.Subresource != "" {
			asked.Resource += "/" + asked.Subresource
		}
		decision, err := a.rules.Load().Authorize(r.Context(), id, access.Question{
			Namespace: asked.Namespace, Verb: access.Verb(asked.Verb), Group: asked.Group, Resource: access.Resource(asked.Resource), Name: asked.Name,
		})
		if err != nil {
			return kubernetesFailure(http.StatusInternalServerError, err.Error())
		}
		a.reviews.Add(1)
		return http.StatusCreated, object{
			"apiVersion": "authorization.k8s.io/v1", "kind": kind,
			"status": object{"allowed": decision.Allowed, "reason": decision.Reason},
		}
	}
}

func (a *APIServer) listNamespaces(r *http.Request, _ kubernetesUser) (int, object) {
	namespaces, err := a.rules.Load().Namespaces(r.Context())
	if err != nil {
		return kubernetesFailure(http.StatusInternalServerError, err.Error())
	}
	items := make([]object, len(namespaces))
	for i, namespace := range namespaces {
		items[i] = object{"metadata": namespaceMetadata(namespace)}
	}
	return http.StatusOK, object{"apiVersion": "v1", "kind": "NamespaceList", "items": items}
}

func (a *APIServer) getNamespace(r *http.Request, _ kubernetesUser) (int, object) {
	namespace, err := a.rules.Load().Namespace(r.Context(), r.PathValue("name"))
	if err != nil {
		return kubernetesFailure(http.StatusNotFound, err.Error())
	}
	return http.StatusOK, object{"apiVersion": "v1", "kind": "Namespace", "metadata": namespaceMetadata(namespace)}
}

func namespaceMetadata(namespace access.Namespace) object {
	annotations := map[string]string{access.TeamAnnotation: namespace.Team, access.ProtectedAliasesAnnotation: namespace.ProtectedAliases}
	maps.DeleteFunc(annotations, func(_, value string) bool { return value == "" })
	if len(annotations) == 0 {
		return object{"name": namespace.Name}
	}
	return object{"name": namespace.Name, "annotations": annotations}
}
