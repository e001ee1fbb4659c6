package session

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gorilla/securecookie"
)

// The cookies' names and contents are a stored format: see testdata/cookies-v1.json.
const (
	sessionCookie = "DS"             // Descope's session token, as it is.
	refreshCookie = "DSR"            // Descope's refresh token, as it is.
	profileCookie = "mlgate_profile" // A sealed profile.
	tokenCookie   = "mlgate_token"   // A sealed bearer token, where there is no Descope.
	stateCookie   = "mlgate_login"   // The sealed state that a hand-over must match.
)

var allCookies = []string{sessionCookie, refreshCookie, profileCookie, tokenCookie, stateCookie}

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

// A cookieJar reads and writes the gate's cookies.
type cookieJar struct {
	secure bool
	codecs []securecookie.Codec
}

// sealed is the plain text of a sealed cookie.
type sealed[T any] struct {
	Value   T     `json:"value"`
	Expires int64 `json:"expires"`
}

func newCookieJar(secrets []string, secure bool) (cookieJar, error) {
	if len(secrets) == 0 {
		secrets = []string{rand.Text() + rand.Text()}
	}
	jar := cookieJar{secure: secure}
	for _, secret := range secrets {
		keys, err := hkdf.Key(sha256.New, []byte(secret), nil, "mlgate cookies v1", 64)
		if err != nil {
			return cookieJar{}, err
		}
		// Length and age have limits of our own.
		codec := securecookie.New(keys[:32], keys[32:]).MaxLength(0).MaxAge(0).SetSerializer(securecookie.JSONEncoder{})
		jar.codecs = append(jar.codecs, codec)
	}
	return jar, nil
}

// read returns "" for a cookie that is missing or lacks a part.
func (cookieJar) read(r *http.Request, name string) string {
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
		if issued := unverifiedClaims(cookie.Value).time("iat"); !issued.Before(newestIssued) {
			newest, newestIssued = cookie.Value, issued
		}
	}
	return newest
}

func (j cookieJar) write(w http.ResponseWriter, r *http.Request, name, value string, expires time.Time) {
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

func (j cookieJar) remove(w http.ResponseWriter, r *http.Request, name string) {
	j.set(w, name, "", -1)
	j.removeParts(w, r, name, 1)
}

// removeParts removes those that the browser has, from the given one on.
func (j cookieJar) removeParts(w http.ResponseWriter, r *http.Request, name string, from int) {
	for i := from; i < maxParts; i++ {
		if _, err := r.Cookie(partName(name, i)); err == nil {
			j.set(w, partName(name, i), "", -1)
		}
	}
}

func (j cookieJar) set(w http.ResponseWriter, name, value string, maxAge int) {
	// A refresh can fall on a script or image that shared caches would keep, cookies and all.
	w.Header().Set("Cache-Control", "no-store")
	http.SetCookie(w, &http.Cookie{ //nolint:gosec // Secure, unless the operator has turned that off.
		Name: name, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, Secure: j.secure, SameSite: http.SameSiteLaxMode,
	})
}

func partName(name string, i int) string {
	if i == 0 {
		return name
	}
	return name + "." + strconv.Itoa(i)
}

// writeSealed encrypts and signs value, bound to the cookie's name.
func writeSealed[T any](j cookieJar, w http.ResponseWriter, r *http.Request, name string, value T, expires time.Time) error {
	text, err := j.codecs[0].Encode(name, sealed[T]{value, expires.Unix()})
	if err != nil {
		return fmt.Errorf("sealing the cookie %s: %w", name, err)
	}
	if len(text) > partBytes*maxParts {
		return badCredential("the token does not fit in cookies")
	}
	j.write(w, r, name, text, expires)
	return nil
}

// readSealed reports false for a cookie that is missing, altered, expired or of an unknown key.
func readSealed[T any](j cookieJar, r *http.Request, name string) (value T, ok bool) {
	var plain sealed[T]
	text := j.read(r, name)
	if text == "" || securecookie.DecodeMulti(name, text, &plain, j.codecs...) != nil || time.Now().Unix() >= plain.Expires {
		return value, false
	}
	return plain.Value, true
}
