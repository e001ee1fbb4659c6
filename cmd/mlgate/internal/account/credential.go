// Package account checks and revokes a personal credential at an mlgate server.
package account

import (
	"regexp"
	"strings"
)

const (
	// Username goes with every personal credential in HTTP Basic authentication.
	Username = "mlgate"
	// Prefix starts every personal credential.
	Prefix = "mlgate_pc1_"

	minLength, maxLength = 60, 8000
)

var credentialPattern = regexp.MustCompile(Prefix + `[A-Za-z0-9_-]+`)

// WellFormed reports whether text looks like a whole personal credential.
func WellFormed(text string) bool {
	length := len(text) - len(Prefix)
	return length >= minLength && length <= maxLength && credentialPattern.FindString(text) == text
}

// HasPrefix reports whether a password is meant for mlgate. No other may be sent to it.
func HasPrefix(password string) bool { return strings.HasPrefix(password, Prefix) }

// Redact hides every personal credential in text.
func Redact(text string) string { return credentialPattern.ReplaceAllString(text, redacted) }

const redacted = "[credential]"
