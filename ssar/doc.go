// Package ssar asks a Kubernetes API server whose token this is, what a caller may do, and
// which namespaces exist. A [Client] is an [access.TokenAuthenticator], an
// [access.Authorizer], an [access.NameLister] and an [access.Directory].
//
// # Two kinds of access review
//
// An identity that has a Token is judged by a SelfSubjectAccessReview. That request carries
// the token and none of the gate's own credentials. Any other
// identity is judged by a SubjectAccessReview of its User and Groups. That includes a service
// account whose token is only for the audience "mlgate".
//
// For that and for the directory, the gate's own account needs these permissions and no others:
//
//	create     subjectaccessreviews.authorization.k8s.io
//	create     tokenreviews.authentication.k8s.io, only for tokens for the audience "mlgate"
//	get, list  namespaces
//	list       roles, rolebindings, clusterroles and clusterrolebindings.rbac.authorization.k8s.io
//
// Without the last line, [Client.ResourceNames] finds no names, and [Config.ReadBindings], which
// lists rolebindings, does not work.
//
// With [Config.Watch] it also needs list and watch on namespaces, roles, rolebindings,
// clusterroles and clusterrolebindings.
//
// # Failure
//
// Only a whole, well-formed access review that says "allowed" allows. A caller's token that the
// API server refuses is an error that wraps [access.ErrBadCredential]. Everything else, such
// as a time-out, a 429, or a refusal of the gate's own credential, is an error that does
// not, and which the gate answers with a 503. The exception is a token that the gate may not
// create a TokenReview for: it is a bad credential, whose error names that permission.
//
// # Caching
//
// No decision is cached unless [Config.CacheLifetime] or [Config.Watch] is set, so a revocation
// holds at the next request. With the watch it holds within a second, or within 8 seconds if
// the watch's connection stalls. Every decision is still the API server's. For the revocation
// of a token, see [Client.AuthenticateToken].
//
// # Limits
//
// Access reviews have no client-side rate limit. Calls about refused tokens and missing
// namespaces have one, and so do whole lists.
package ssar
