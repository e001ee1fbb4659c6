// Package token reads and verifies JWTs, whoever issues them.
package token

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"strings"

	"github.com/mlgate/mlgate/internal/refusal"
)

// maxBytes has room for a token with about a thousand roles.
const maxBytes = 32 << 10

// A JWT is a token taken apart. Nothing in it is to be believed until Raw is verified.
type JWT struct {
	Raw    string
	KeyID  string
	Claims Claims
}

// Parse reports false, with no claims, for what is not a JWT.
func Parse(raw string) (JWT, bool) {
	parts := strings.SplitN(raw, ".", 4)
	if len(parts) != 3 {
		return JWT{}, false
	}
	header, payload := decode(parts[0]), decode(parts[1])
	if header == nil || payload == nil {
		return JWT{}, false
	}
	return JWT{Raw: raw, KeyID: header.Text("kid"), Claims: payload}, true
}

func decode(segment string) Claims {
	data, err := base64.RawURLEncoding.DecodeString(segment)
	if err != nil {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber() // A float64 would round long numeric IDs into one another.
	var c Claims
	if decoder.Decode(&c) != nil {
		return nil
	}
	return c
}

// Unverified returns no claims for what is not a JWT.
func Unverified(raw string) Claims {
	jwt, _ := Parse(raw)
	return jwt.Claims
}

// CheckSize refuses a credential that is over the limit.
func CheckSize(credential string) error {
	if len(credential) > maxBytes {
		return refusal.TooLarge("The credential has %d bytes, and the limit is %d. Put fewer roles, tenants or claims in it.",
			len(credential), maxBytes)
	}
	return nil
}

// CheckSecret refuses what could not be a token or key, before it goes into a header.
func CheckSecret(secret string) error {
	if secret == "" {
		return refusal.BadCredential("the token or key is empty")
	}
	if strings.ContainsFunc(secret, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return refusal.BadCredential("the token or key has a space or another character that none has")
	}
	return CheckSize(secret)
}
