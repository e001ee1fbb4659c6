package cookie

import (
	"crypto/hkdf"
	"crypto/sha256"
	"fmt"
	"net/http"
	"time"

	"github.com/gorilla/securecookie"

	"github.com/mlgate/mlgate/internal/refusal"
)

// A Sealed is one encrypted cookie in the format of the first release. That takes 1.8 bytes
// for each, so newer cookies use package seal.
type Sealed[T any] struct {
	jar    Jar
	name   string
	codecs []securecookie.Codec
}

type plainText[T any] struct {
	Value   T     `json:"value"`
	Expires int64 `json:"expires"`
}

// NewSealed returns a cookie that is written with the first of secrets, and read with any.
func NewSealed[T any](jar Jar, name string, secrets []string) (Sealed[T], error) {
	s := Sealed[T]{jar: jar, name: name}
	for _, secret := range secrets {
		keys, err := hkdf.Key(sha256.New, []byte(secret), nil, "mlgate cookies v1", 64)
		if err != nil {
			return s, err
		}
		// Length and age have limits of our own.
		codec := securecookie.New(keys[:32], keys[32:]).MaxLength(0).MaxAge(0).SetSerializer(securecookie.JSONEncoder{})
		s.codecs = append(s.codecs, codec)
	}
	return s, nil
}

// Write encrypts and signs value, bound to the cookie's name.
func (s Sealed[T]) Write(w http.ResponseWriter, r *http.Request, value T, expires time.Time) error {
	text, err := s.codecs[0].Encode(s.name, plainText[T]{value, expires.Unix()})
	if err != nil {
		return fmt.Errorf("sealing the cookie %s: %w", s.name, err)
	}
	if len(text) > partBytes*maxParts {
		return refusal.BadCredential("the token does not fit in cookies")
	}
	s.jar.Write(w, r, s.name, text, expires)
	return nil
}

// Read reports false for a cookie that is missing, altered, expired or of an unknown key.
func (s Sealed[T]) Read(r *http.Request) (value T, ok bool) {
	var plain plainText[T]
	text := s.jar.Read(r, s.name)
	if text == "" || securecookie.DecodeMulti(s.name, text, &plain, s.codecs...) != nil || time.Now().Unix() >= plain.Expires {
		return value, false
	}
	return plain.Value, true
}

// Remove removes the cookie.
func (s Sealed[T]) Remove(w http.ResponseWriter, r *http.Request) { s.jar.Remove(w, r, s.name) }
