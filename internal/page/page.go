// Package page renders the gate's own HTML pages.
package page

import (
	"context"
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
	path, _, _ := strings.Cut(Address(r), "?")
	if depth := strings.Count(path, "/") - 1; depth > 0 {
		return strings.Repeat("../", depth)
	}
	return "./"
}

type addressKey struct{}

// Address returns the path and query that the client asked for, from the gate's root.
func Address(r *http.Request) string {
	if address, ok := r.Context().Value(addressKey{}).(string); ok {
		return address
	}
	// A browser has one slash there, even if a proxy has made two of it.
	return "/" + strings.TrimLeft(r.URL.RequestURI(), "/")
}

// RememberAddress returns the context for a copy of r that gets another path.
func RememberAddress(r *http.Request) context.Context {
	return context.WithValue(r.Context(), addressKey{}, Address(r))
}
