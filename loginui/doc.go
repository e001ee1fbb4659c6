// Package loginui serves the pages and routes that sign a browser in and out.
//
//	GET  /auth/login    Descope's web component or, without Descope, a field for a token
//	POST /auth/login    takes the tokens from that page, verifies them and sets the cookies
//	GET  /auth/logout   asks first
//	POST /auth/logout   revokes the login and removes the cookies
//	GET  /auth/user     who is calling, and when their credential expires, as JSON
//	POST /auth/renew    the same after a refresh, for an open page to call before that expiry
//	GET  /health        200 while the process runs
//
// Give the [Handler] to package middleware, or mount it at those paths yourself and send
// signed-out visitors to auth/login?next=<path and query>. The page adds the #fragment, and
// goes there after the sign-in if it is within the site. Every link and redirect is relative,
// so it works under [net/http.StripPrefix] with no setting.
//
// The Handler refuses POSTs from other origins by itself, and links no Kubernetes code.
package loginui
