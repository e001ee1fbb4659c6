package access

// A PersonalCredential describes a credential with which code acts as a person, like a personal
// access token. It never allows more than RBAC does. The zero value is none, and limits nothing.
//
// Package middleware enforces the limits. An [Authorizer] does not.
type PersonalCredential struct {
	// ID names it in logs. It is no secret.
	ID string
	// Namespace, if set, is the only one in which it works.
	Namespace string
	// ReadOnly limits it to [Get] and [List].
	ReadOnly bool
}

// Allows reports whether q is within the credential's limits.
func (c PersonalCredential) Allows(q Question) bool {
	return (c.Namespace == "" || c.Namespace == q.Namespace) && (!c.ReadOnly || q.Verb == Get || q.Verb == List)
}
