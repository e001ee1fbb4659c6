package access

// A Token holds a bearer token so that printing, logging or marshalling it, or a struct
// that contains it, never shows the secret. The zero Token is empty.
type Token struct {
	// Behind a pointer, because fmt prints unexported fields without calling their methods.
	secret *string
}

// NewToken wraps secret.
func NewToken(secret string) Token {
	if secret == "" {
		return Token{}
	}
	return Token{&secret}
}

// Reveal returns the secret, for sending to its issuer.
func (t Token) Reveal() string {
	if t.secret == nil {
		return ""
	}
	return *t.secret
}

// IsZero reports whether t is empty.
func (t Token) IsZero() bool { return t.secret == nil }

// String returns a placeholder.
func (Token) String() string { return "[token]" }
