// Package access is the vocabulary that the rest of mlgate shares: who is calling
// ([Identity]), what they ask ([Question]), and what the answer is ([Decision]).
//
// An [Authenticator] turns a request into an Identity, an [Authorizer] answers
// questions about it, and a [Directory] knows which namespaces exist. Packages
// session, ssar and rbacfile implement them, and so can you.
//
// Their errors keep three outcomes apart. An error that wraps [ErrNoCredential] or
// [ErrBadCredential] is the caller's fault, and its text is shown to the caller. A
// missing permission is a Decision, not an error. Any other error means that the answer is
// unknown: the gate logs it, allows nothing, and tells the caller to try again.
package access
