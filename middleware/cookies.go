package middleware

import (
	"net/http"

	"github.com/mlgate/mlgate/internal/response"
)

// withUncachedCookies has the last word on caching. A session is refreshed before next runs,
// and next may then ask for its response to be cached.
func withUncachedCookies(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		out := &response.Writer{ResponseWriter: w, BeforeHeader: func(int) { response.NoStoreIfCookie(w.Header()) }}
		// If next writes nothing, the server writes the header.
		defer response.NoStoreIfCookie(w.Header())
		next.ServeHTTP(out, r)
	})
}
