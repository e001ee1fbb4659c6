package session

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// The values of Descope's drn claim. One key signs both kinds, so only this tells a session
// token from a refresh token, which would otherwise pass for weeks, even after a logout.
const (
	kindSession = "DS"
	kindRefresh = "DSR"
)

// A jwt is a token taken apart. Nothing in it is to be believed until its issuer has checked raw.
type jwt struct {
	raw    string
	keyID  string
	claims claims
}

// claims is a map because encoding/json would match a struct's fields in any case, and so
// let a custom claim "Sub" stand for "sub".
type claims map[string]any

func parseJWT(raw string) (jwt, bool) {
	parts := strings.SplitN(raw, ".", 4)
	if len(parts) != 3 {
		return jwt{}, false
	}
	header, payload := decodeClaims(parts[0]), decodeClaims(parts[1])
	return jwt{raw: raw, keyID: header.text("kid"), claims: payload}, header != nil && payload != nil
}

func decodeClaims(segment string) claims {
	data, err := base64.RawURLEncoding.DecodeString(segment)
	if err != nil {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber() // A float64 would round long numeric IDs into one another.
	var c claims
	if decoder.Decode(&c) != nil {
		return nil
	}
	return c
}

// unverifiedClaims returns no claims for what is not a JWT.
func unverifiedClaims(raw string) claims {
	token, _ := parseJWT(raw)
	return token.claims
}

func (c claims) text(name string) string {
	s, _ := c[name].(string)
	return s
}

// list reads a claim that is a string, or an array of them.
func (c claims) list(name string) []string {
	items, ok := c[name].([]any)
	if !ok {
		items = []any{c[name]}
	}
	var texts []string
	for _, item := range items {
		if s, _ := item.(string); s != "" {
			texts = append(texts, s)
		}
	}
	return texts
}

func (c claims) object(name string) claims {
	object, _ := c[name].(map[string]any)
	return object
}

// id reads the first of the named claims that is set. One of another type is an error,
// because passing over it could put the caller in a team that the issuer did not mean.
func (c claims) id(names ...string) (string, error) {
	for _, name := range names {
		switch value := c[name].(type) {
		case nil:
		case json.Number:
			return value.String(), nil
		case string:
			if value != "" {
				return value, nil
			}
		default:
			return "", badCredential("the token's %s claim is neither a string nor a number", name)
		}
	}
	return "", nil
}

// time returns the zero time for a claim that is missing or no date.
func (c claims) time(name string) time.Time {
	const year10000 = 253402300800
	number, _ := c[name].(json.Number)
	seconds, err := number.Float64()
	if err != nil || seconds < 0 || seconds >= year10000 {
		return time.Time{}
	}
	return time.Unix(int64(seconds), 0)
}

// descopeUser prefers dsub, where Descope keeps the user's ID when a template overrides sub.
func (c claims) descopeUser() string { return cmp.Or(c.text("dsub"), c.text("sub")) }

// checkTimes has leeway for an issuer whose clock is ahead, and none at expiry.
func (c claims) checkTimes(now time.Time) error {
	const clockSkew = 5 * time.Second
	switch expires := c.time("exp"); {
	case expires.IsZero():
		return badCredential("the token has no expiry")
	case !now.Before(expires):
		return badCredential("the token expired at %s", expires.UTC().Format(time.RFC3339))
	case c.time("nbf").After(now.Add(clockSkew)):
		return badCredential("the token is not valid yet")
	}
	return nil
}

func (c claims) checkAudience(audience string) error {
	if audience != "" && !slices.Contains(c.list("aud"), audience) {
		return badCredential("the token is not meant for the audience %q", audience)
	}
	return nil
}

// due returns when to replace the token: a little early, so that it does not expire
// between here and a self access review.
func (c claims) due() time.Time {
	expires := c.time("exp")
	lifetime := max(expires.Sub(c.time("iat")), 0)
	return expires.Add(-min(lifetime/10, 10*time.Second))
}
