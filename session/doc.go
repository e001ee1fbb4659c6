// Package session finds out who is calling. A [Manager] is an [access.Authenticator] for
// logins with Descope and OIDC providers, for their tokens and those of Kubernetes, for personal
// credentials and Descope's access keys, and for the headers of a trusted proxy. It links no
// Kubernetes code.
//
// The first of these that a request has decides, with no falling back to the next:
//
//  1. An Authorization header. A personal credential is a bearer token or any user's password.
//     A bearer token that names a configured issuer is judged by that issuer alone, and any other
//     goes to [Config.Kubernetes]. Basic authentication as the user "descope" carries an access key.
//  2. The identity headers of a [Proxy], if the request comes from one.
//  3. The cookies that [Manager.SignIn] or [Manager.Callback] set. An expired session is
//     refreshed on the way.
//
// Package loginui has the pages that sign a browser in and out. Cookies come with any
// request a browser makes, so put [net/http.CrossOriginProtection] before handlers that
// change anything, as packages loginui and middleware do.
//
// Errors follow package access: when an issuer gives no usable answer, the error wraps
// neither [access.ErrNoCredential] nor [access.ErrBadCredential], and nobody is signed out.
// A credential may have up to 32 KiB.
package session
