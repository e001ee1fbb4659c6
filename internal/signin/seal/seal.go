// Package seal encrypts what clients keep for mlgate, so that they can neither read nor alter it.
//
// A sealed value is a stored format: AES-256-GCM with its nonce in front, in unpadded base64url.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
)

var encoding = base64.RawURLEncoding.Strict()

// A Box seals with its first key, and opens with any. It is safe for concurrent use.
type Box struct {
	keys []cipher.AEAD
}

// New returns a Box with a key for each of secrets, of which there must be at least one.
func New(secrets []string) (Box, error) {
	var box Box
	for _, secret := range secrets {
		key, err := hkdf.Key(sha256.New, []byte(secret), nil, "mlgate seal v1", 32)
		if err != nil {
			return Box{}, err
		}
		block, err := aes.NewCipher(key)
		if err != nil {
			return Box{}, err
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return Box{}, err
		}
		box.keys = append(box.keys, aead)
	}
	return box, nil
}

// Seal returns a text that opens only for the same purpose.
func (b Box) Seal(purpose string, plain []byte) string {
	return encoding.EncodeToString(b.keys[0].Seal(nil, nil, plain, []byte(purpose))) //nolint:gosec // The cipher makes a random nonce itself.
}

// Open reports false for a text that is altered, or sealed for another purpose or with an unknown key.
func (b Box) Open(purpose, text string) ([]byte, bool) {
	sealed, err := encoding.DecodeString(text)
	if err != nil {
		return nil, false
	}
	for _, key := range b.keys {
		if plain, err := key.Open(nil, nil, sealed, []byte(purpose)); err == nil {
			return plain, true
		}
	}
	return nil, false
}
