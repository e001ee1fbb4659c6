// Package rbacfile answers access questions from Kubernetes RBAC manifests in files, for
// running the gate with no cluster. The same files can be given to kubectl later.
//
// [Rules] is an [access.Authorizer], an [access.NameLister] and an [access.Directory]. It reads
// Namespaces, Roles, ClusterRoles, RoleBindings and ClusterRoleBindings, also inside Lists, and
// ignores other kinds. Wildcards, subresources, resourceNames, ServiceAccount subjects and
// aggregated ClusterRoles mean what they do in Kubernetes.
//
// What the API server would refuse is an error here too: an unknown field, a rule with no
// verbs, a binding in a namespace that is not defined. A binding to a missing role is not
// an error, in either place. It grants nothing, and the denial's reason says so.
//
// Only what the files say counts. Kubernetes' built-in roles, such as cluster-admin, do
// not exist, and the group system:masters is a group like any other.
package rbacfile
