package loginui

import (
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mlgate/mlgate/internal/page"
)

// maxNextBytes has room for MLflow's addresses, which hold searches and lists of runs.
const maxNextBytes = 16 << 10

// destination returns where to go after signing in, relative to r. next is the caller's
// choice, and is taken only if it is within the site.
func (h *Handler) destination(r *http.Request, next string) string {
	if !isWithinSite(next) {
		next = h.config.RedirectURL
	}
	if path, ok := strings.CutPrefix(next, "/"); ok {
		return page.Root(r) + path
	}
	return next
}

// isWithinSite reports whether a browser would take address for a path at or below the root
// that it starts from. Browsers read "\" as "/" and "%2e" as ".", and drop tabs, newlines
// and trailing spaces.
func isWithinSite(address string) bool {
	if len(address) > maxNextBytes || !utf8.ValidString(address) || strings.ContainsFunc(address, unicode.IsControl) {
		return false
	}
	path := address
	if end := strings.IndexAny(address, "?#"); end >= 0 {
		path = address[:end]
	}
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.ContainsAny(path, `\ `) {
		return false
	}
	for segment := range strings.SplitSeq(strings.ReplaceAll(strings.ToLower(path), "%2e", "."), "/") {
		if segment == "." || segment == ".." {
			return false
		}
	}
	return true
}
