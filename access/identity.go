package access

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"
)

// The sources that vouch for identities. A further OIDC issuer has a name of its own.
const (
	SourceDescope    = "descope"
	SourceOIDC       = "oidc"
	SourceHeader     = "header"
	SourceKubernetes = "kubernetes"
)

var (
	// ErrNoCredential reports a request that carries no credential.
	ErrNoCredential = errors.New("no credential")
	// ErrBadCredential reports a credential that is malformed, expired or not accepted.
	ErrBadCredential = errors.New("bad credential")
)

// An Identity is a verified caller, like Kubernetes' user.Info. The zero Identity is the
// anonymous caller. Identities are shared between requests: do not modify their slices or maps.
type Identity struct {
	// Source names who verified the caller, such as [SourceDescope].
	Source string
	// ID is the caller's stable ID at Source.
	ID string

	// User and Groups are the names that RBAC is asked about. See [Identity.Named].
	User   string
	Groups []string

	// Human, Agent, AgentSession and Teams are what a grant can match. Each is optional.
	Human        string
	Agent        string
	AgentSession string
	Teams        []string

	// Roles and Permissions hold across the whole project; Tenants has those that hold
	// within one tenant, by its ID.
	Roles       []string
	Permissions []string
	Tenants     map[string]Tenant

	// Username, Email, Name and Project label the caller. They never grant anything.
	Username string
	Email    string
	Name     string
	Project  string

	// Expires is when the credential ends. It is zero if that is not known.
	Expires time.Time
	// Renewable reports that the credential is a browser's login, which can be extended.
	Renewable bool
	// Credential is set if the caller has presented a personal credential.
	Credential PersonalCredential
	// Token is set only if the cluster is to judge the caller by their own token, in a
	// self access review. User and Groups are then labels.
	Token Token
}

// A Tenant is what a caller holds within one tenant.
type Tenant struct {
	Roles       []string `json:"roles"`
	Permissions []string `json:"permissions"`
}

// Anonymous reports whether nobody vouches for the caller.
func (id Identity) Anonymous() bool { return id.User == "" }

// ServiceAccountNamespace returns the namespace of a Kubernetes service account, and ""
// for any other caller.
func (id Identity) ServiceAccountNamespace() string {
	account, ok := strings.CutPrefix(id.User, "system:serviceaccount:")
	if !ok {
		return ""
	}
	namespace, _, _ := strings.Cut(account, ":")
	return namespace
}

// An Authenticator finds out who sent a request. It may set cookies on w, as when it
// refreshes a session, and writes nothing else.
type Authenticator interface {
	Authenticate(w http.ResponseWriter, r *http.Request) (Identity, error)
}

// AuthenticatorFunc adapts a function to an [Authenticator].
type AuthenticatorFunc func(http.ResponseWriter, *http.Request) (Identity, error)

// Authenticate calls f.
func (f AuthenticatorFunc) Authenticate(w http.ResponseWriter, r *http.Request) (Identity, error) {
	return f(w, r)
}

// A TokenAuthenticator finds out whose bearer token it is given.
type TokenAuthenticator interface {
	AuthenticateToken(ctx context.Context, token Token) (Identity, error)
}

type identityKey struct{}

// NewContext returns a context that carries id.
func NewContext(ctx context.Context, id Identity) context.Context {
	return context.WithValue(ctx, identityKey{}, id)
}

// FromContext returns the identity that ctx carries, if any.
func FromContext(ctx context.Context) (Identity, bool) {
	id, ok := ctx.Value(identityKey{}).(Identity)
	return id, ok
}
