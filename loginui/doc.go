// Package loginui serves the pages and routes that sign a browser in and out, and that give a
// person a credential for code.
//
//	GET  /auth/login        Descope's web component and the OIDC providers or, with none, a field for a token
//	POST /auth/login        takes the tokens from that page, verifies them and sets the cookies
//	GET  /auth/callback     where an OIDC provider sends the browser back
//	GET  /auth/logout       asks first
//	POST /auth/logout       ends the login, also at its provider, and removes the cookies
//	GET  /auth/user         who is calling, and when their credential expires, as JSON
//	POST /auth/renew        the same after a refresh, for an open page to call before that expiry
//	GET  /auth/credentials  who is calling, what they may do, and a form for a personal credential
//	POST /auth/credentials  starts the second sign-in that makes one, which ends at /auth/callback
//	POST /auth/revoke       revokes the personal credential in the Authorization header
//	GET  /health            200 while the process runs
//
// Give the [Handler] to package middleware, or mount it at those paths yourself and send
// signed-out visitors to auth/login?next=<path and query>. The page adds the #fragment, and
// goes there after the sign-in if it is within the site. Every link and redirect is relative,
// so it works under [net/http.StripPrefix] with no setting.
//
// The Handler refuses POSTs from other origins by itself, and links no Kubernetes code.
package loginui
