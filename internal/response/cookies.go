package response

import (
	"maps"
	"net/http"
	"strings"
)

// NoStoreIfCookie forbids caching a response that sets a cookie. A shared cache would hand
// one user's session to the next.
func NoStoreIfCookie(h http.Header) {
	if len(h["Set-Cookie"]) == 0 {
		return
	}
	// CDNs and nginx obey their own headers in preference to Cache-Control.
	maps.DeleteFunc(h, func(name string, _ []string) bool {
		return name == "Expires" || name == "X-Accel-Expires" || name == "Surrogate-Control" || strings.HasSuffix(name, "-Cache-Control")
	})
	h.Set("Cache-Control", "no-store")
}
