package token

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/refusal"
)

// ClockSkew is how far an issuer's clock may differ from ours.
const ClockSkew = 30 * time.Second

// Claims is a map because encoding/json would match a struct's fields in any case, and so
// let a custom claim "Sub" stand for "sub".
type Claims map[string]any

// Text returns "" for a claim that is missing or no string.
func (c Claims) Text(name string) string {
	s, _ := c[name].(string)
	return s
}

// List reads a claim that is a string, or an array of them.
func (c Claims) List(name string) []string { return Strings(c[name]) }

// Strings returns the strings in a claim's value, and passes over anything else.
func Strings(value any) []string {
	var texts []string
	for _, item := range Items(value) {
		if s, _ := item.(string); s != "" {
			texts = append(texts, s)
		}
	}
	return texts
}

// Items returns the elements of an array, and any other value as the only one.
func Items(value any) []any {
	if items, ok := value.([]any); ok {
		return items
	}
	return []any{value}
}

// Object returns nil for a claim that is missing or no object.
func (c Claims) Object(name string) Claims {
	object, _ := c[name].(map[string]any)
	return object
}

// At returns the value at a path such as "realm_access.roles", or nil. Names can hold dots,
// as URLs do, so the longest one that leads to a value wins.
func (c Claims) At(path string) any {
	if value := c[path]; value != nil {
		return value
	}
	for end := strings.LastIndexByte(path, '.'); end >= 0; end = strings.LastIndexByte(path[:end], '.') {
		if inner := c.Object(path[:end]); inner != nil {
			if value := inner.At(path[end+1:]); value != nil {
				return value
			}
		}
	}
	return nil
}

// ID reads the first of the named claims that is set.
func (c Claims) ID(names ...string) (string, error) {
	for _, name := range names {
		if id, err := AsID(name, c[name]); id != "" || err != nil {
			return id, err
		}
	}
	return "", nil
}

// AsID returns a string or a number as text. A value of another type is an error, because
// passing over it could put the caller in a team that the issuer did not mean.
func AsID(claim string, value any) (string, error) {
	switch value := value.(type) {
	case nil:
		return "", nil
	case json.Number:
		return value.String(), nil
	case string:
		return value, nil
	}
	return "", refusal.BadCredential("the token's %s claim is neither a string nor a number", claim)
}

// Time returns the zero time for a claim that is missing or no date.
func (c Claims) Time(name string) time.Time {
	const year10000 = 253402300800
	number, _ := c[name].(json.Number)
	seconds, err := number.Float64()
	if err != nil || seconds < 0 || seconds >= year10000 {
		return time.Time{}
	}
	return time.Unix(int64(seconds), 0)
}

// checkTimes has leeway for an issuer whose clock is ahead, and none at expiry.
func (c Claims) checkTimes(now time.Time) error {
	switch expires, starts := c.Time("exp"), c.Time("nbf"); {
	case expires.IsZero():
		return refusal.BadCredential("the token has no expiry")
	case !now.Before(expires):
		return refusal.BadCredential("the token expired at %s", expires.UTC().Format(time.RFC3339))
	case starts.After(now.Add(ClockSkew)):
		return refusal.BadCredential("the token is not valid yet, by %s; check the clocks of its issuer and of mlgate", starts.Sub(now).Round(time.Second))
	}
	return nil
}

// CheckAudience refuses a token that is meant for others.
func (c Claims) CheckAudience(audience string) error {
	if !slices.Contains(c.List("aud"), audience) {
		return refusal.BadCredential("the token is not meant for the audience %q", audience)
	}
	return nil
}

// due returns when to replace the token: a little early, so that it does not expire
// between here and a self access review.
func (c Claims) due() time.Time {
	expires := c.Time("exp")
	lifetime := max(expires.Sub(c.Time("iat")), 0)
	return expires.Add(-min(lifetime/10, 10*time.Second))
}
