// Package page renders the gate's own HTML pages.
package page

import (
	"net/http"
	"strings"
)

// IsNavigation reports whether r is a browser loading a page, as opposed to an API call
// or an asset.
func IsNavigation(r *http.Request) bool {
	if r.Method != http.MethodGet || r.Header.Get("Authorization") != "" {
		return false
	}
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}
	// Browsers send Sec-Fetch-Mode only to HTTPS and loopback origins.
	return strings.HasPrefix(r.Header.Get("Accept"), "text/html")
}

// Root returns the relative address of the gate's root as seen from r, ending in a
// slash. Links built on it work under any sub-path, with no setting.
func Root(r *http.Request) string {
	if depth := strings.Count(r.URL.EscapedPath(), "/") - 1; depth > 0 {
		return strings.Repeat("../", depth)
	}
	return "./"
}
