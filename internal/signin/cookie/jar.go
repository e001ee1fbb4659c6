// Package cookie reads and writes mlgate's cookies, of any length. Their names and contents
// are a stored format: see session/testdata.
package cookie

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/signin/token"
)

// Browsers drop a cookie of over 4,096 bytes, so a longer value is split:
//
//	DS=3~<first part>; DS.1=<second part>; DS.2=<third part>
//
// The count makes parts that are left over from a longer value harmless. Neither a JWT nor
// a sealed value has a tilde.
const (
	partBytes = 3800
	maxParts  = 16 // Enough for the largest credential, sealed.
)

// A Jar sets cookies that no script can read.
type Jar struct {
	Secure bool
	// Path is where browsers send them. It defaults to "/".
	Path string
}

// Read returns "" for a cookie that is missing or lacks a part.
func (Jar) Read(r *http.Request, name string) string {
	first := newestCookie(r, name)
	count, value, split := strings.Cut(first, "~")
	if !split {
		return first
	}
	n, err := strconv.Atoi(count)
	if err != nil || n < 2 || n > maxParts {
		return ""
	}
	parts := []string{value}
	for i := 1; i < n; i++ {
		part, err := r.Cookie(partName(name, i))
		if err != nil {
			return ""
		}
		parts = append(parts, part.Value)
	}
	return strings.Join(parts, "")
}

// newestCookie chooses among cookies of one name. In cookie mode, Descope sets DS and DSR for
// the parent domain, and after a refresh the browser sends those spent tokens along with ours.
func newestCookie(r *http.Request, name string) string {
	cookies := r.CookiesNamed(name)
	if len(cookies) == 1 {
		return cookies[0].Value
	}
	var newest string
	var newestIssued time.Time
	for _, cookie := range cookies {
		if strings.Contains(cookie.Value, "~") {
			return cookie.Value // Only we split.
		}
		// Browsers list the older cookie first, which settles a tie.
		if issued := token.Unverified(cookie.Value).Time("iat"); !issued.Before(newestIssued) {
			newest, newestIssued = cookie.Value, issued
		}
	}
	return newest
}

// Write sets a cookie, in as many parts as it takes.
func (j Jar) Write(w http.ResponseWriter, r *http.Request, name, value string, expires time.Time) {
	maxAge := int(min(max(math.Ceil(time.Until(expires).Seconds()), 1), math.MaxInt32))
	parts := slices.Collect(slices.Chunk([]byte(value), partBytes))
	for i, part := range parts {
		if i == 0 && len(parts) > 1 {
			part = fmt.Appendf(nil, "%d~%s", len(parts), part)
		}
		j.set(w, partName(name, i), string(part), maxAge)
	}
	j.removeParts(w, r, name, len(parts))
}

// Remove removes a cookie and its parts.
func (j Jar) Remove(w http.ResponseWriter, r *http.Request, name string) {
	j.set(w, name, "", -1)
	j.removeParts(w, r, name, 1)
}

// removeParts removes those that the browser has, from the given one on.
func (j Jar) removeParts(w http.ResponseWriter, r *http.Request, name string, from int) {
	for i := from; i < maxParts; i++ {
		if _, err := r.Cookie(partName(name, i)); err == nil {
			j.set(w, partName(name, i), "", -1)
		}
	}
}

func (j Jar) set(w http.ResponseWriter, name, value string, maxAge int) {
	// A refresh can fall on a script or image that shared caches would keep, cookies and all.
	w.Header().Set("Cache-Control", "no-store")
	http.SetCookie(w, &http.Cookie{ //nolint:gosec // Secure, unless the operator has turned that off.
		Name: name, Value: value, Path: cmp.Or(j.Path, "/"), MaxAge: maxAge,
		HttpOnly: true, Secure: j.Secure, SameSite: http.SameSiteLaxMode,
	})
}

func partName(name string, i int) string {
	if i == 0 {
		return name
	}
	return name + "." + strconv.Itoa(i)
}
