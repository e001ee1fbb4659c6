package middleware

import (
	"net/http"
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/internal/page"
)

var (
	// nginx doubles the first slash with "location /mlflow { proxy_pass http://host/; }", and
	// clients double the one after a tracking URI that ends in a slash. MLflow merges them.
	repeatedSlashes = regexp.MustCompile(`//+`)
	namespacePrefix = regexp.MustCompile(`^/ns/([^/]+)/?`)
)

// normalized returns r with no repeated slash in its path, and with the namespace of a leading
// /ns/NAME as one more header that must agree with the others. It returns r itself if it has neither.
func normalized(r *http.Request) *http.Request {
	if !strings.Contains(r.URL.Path, "//") && !strings.HasPrefix(r.URL.Path, "/ns/") {
		return r
	}
	out := r.Clone(page.RememberAddress(r))
	out.URL.Path, out.URL.RawPath = repeatedSlashes.ReplaceAllString(r.URL.Path, "/"), ""
	if found := namespacePrefix.FindStringSubmatch(out.URL.Path); found != nil {
		out.URL.Path = "/" + out.URL.Path[len(found[0]):]
		out.Header.Add("X-Mlflow-Namespace", found[1])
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
		plain = normalized(r)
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
