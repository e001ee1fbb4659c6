package middleware

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/drain"
	"github.com/mlgate/mlgate/internal/permissions"
	"github.com/mlgate/mlgate/internal/refusal"
)

// Authenticate finds out who is calling, and refuses a write from a page of another
// origin. It hands /auth/ and /health to [Config.Login]. The next handler gets the request
// without its credentials, the gate's cookies, or identity headers that the client sent.
//
// If a response that passes through it sets a cookie, it is marked as not to be cached.
func (g *Gate) Authenticate(next http.Handler) http.Handler {
	requireHandler(next)
	return g.authenticate(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(w, g.withoutCredentials(r)) }))
}

// authenticate leaves the credentials in place, for a chain that ends in Isolate.
func (g *Gate) authenticate(next http.Handler) http.Handler {
	step := g.audited(g.step(next, func(w http.ResponseWriter, r *http.Request) (*http.Request, error) {
		if err := g.origins.Check(r); err != nil {
			return nil, refusal.Denied("A page of another origin cannot write here: %v.", err)
		}
		id, err := g.cfg.Authenticator.Authenticate(w, r)
		if err == nil && id.Anonymous() {
			err = access.ErrNoCredential
		}
		if err != nil {
			// In a public catalog, MLflow's routes are open to the anonymous caller. Yours are not.
			if !errors.Is(err, access.ErrNoCredential) || !g.cfg.Catalog.Public {
				return nil, err
			}
			var m *match
			if r, m = g.match(r); m.row == nil {
				return nil, err
			}
			id = access.Identity{}
		}
		recordOf(r).noteCaller(id)
		if limits := id.Credential; g.namespaces == nil && (limits.Namespace != "" || limits.ReadOnly) {
			return nil, refusal.Denied("This personal credential has limits, which this site cannot enforce.")
		}
		return r.WithContext(access.NewContext(r.Context(), id)), nil
	}))
	login := g.loginPages()
	// Draining is outermost, so that it holds no memory budget and delays no audit event.
	return drain.Handler(withUncachedCookies(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if plain := g.loginRequest(r); plain != nil {
			login.ServeHTTP(w, plain)
		} else {
			step.ServeHTTP(w, r)
		}
	})))
}

// loginPages lets [Config.Login] ask what a caller may do, unless this is [SignIn] alone.
func (g *Gate) loginPages() http.Handler {
	if g.namespaces == nil {
		return g.cfg.Login
	}
	lookup := g.builtinRoutes().Permissions
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.cfg.Login.ServeHTTP(w, r.WithContext(permissions.NewContext(r.Context(), lookup)))
	})
}

// Headers that carry a credential, or that servers commonly believe about a caller.
var identityHeaderPrefixes = []string{
	"authorization", "proxy-authorization", "remote-user", "impersonate-",
	"x-descope-", "x-mcp-", "x-auth-request-", "x-remote-",
	"x-forwarded-user", "x-forwarded-email", "x-forwarded-groups", "x-forwarded-preferred-username", "x-forwarded-access-token",
	"x-mlflow-user", "x-mlflow-admin", "x-mlflow-authorization",
}

func (g *Gate) withoutCredentials(r *http.Request) *http.Request {
	out := *r
	out.Header = make(http.Header, len(r.Header))
	for name, values := range r.Header {
		if name != "Cookie" && !g.isIdentityHeader(name) {
			out.Header[name] = values
		}
	}
	for _, cookie := range r.Cookies() {
		if !isOurCookie(cookie.Name) {
			out.AddCookie(cookie)
		}
	}
	return &out
}

func (g *Gate) isIdentityHeader(name string) bool {
	// To a Python server, an underscore is a hyphen.
	name = strings.ToLower(strings.ReplaceAll(name, "_", "-"))
	return slices.ContainsFunc(identityHeaderPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) ||
		slices.ContainsFunc(g.identityHeaders, func(h string) bool { return strings.EqualFold(strings.ReplaceAll(h, "_", "-"), name) })
}

// isOurCookie also knows the numbered parts of a cookie that was too long for one.
func isOurCookie(name string) bool {
	whole := strings.TrimRight(name, "0123456789._-")
	return whole == "DS" || whole == "DSR" || strings.HasPrefix(name, "mlgate_")
}
