package middleware

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/page"
)

// nginx doubles the first slash with "location /mlflow { proxy_pass http://host/; }", and clients
// double the one after a tracking URI that ends in a slash.
var addressPrefix = regexp.MustCompile(`^/+(?:ns/([^/]+)(?:/+|$))?`)

// withoutPrefix returns r with a path that starts with one slash, and with the namespace of a
// leading /ns/NAME as one more header that must agree with the others. It returns r itself if
// there is nothing to take off.
func withoutPrefix(r *http.Request) *http.Request {
	if !strings.HasPrefix(r.URL.Path, "//") && !strings.HasPrefix(r.URL.Path, "/ns/") {
		return r
	}
	found := addressPrefix.FindStringSubmatch(r.URL.Path)
	out := r.Clone(page.RememberAddress(r))
	out.URL.Path, out.URL.RawPath = "/"+r.URL.Path[len(found[0]):], ""
	if name := found[1]; name != "" {
		const header = "X-Mlflow-Namespace"
		out.Header[header] = append(slices.Clip(out.Header[header]), name)
	}
	return out
}

// loginRequest returns r as [Config.Login] should get it, or nil if it is not for that.
func (g *Gate) loginRequest(r *http.Request) *http.Request {
	if g.cfg.Login == nil {
		return nil
	}
	plain := r
	if g.routes != nil { // After SignIn alone, other paths are the embedder's to read.
		plain = withoutPrefix(r)
	}
	if !strings.HasPrefix(plain.URL.Path, "/auth/") && plain.URL.Path != "/health" {
		return nil
	}
	if plain != r {
		if _, err := g.routes.Match(r); err == nil { // A Rule has this very path.
			return nil
		}
	}
	return plain
}
