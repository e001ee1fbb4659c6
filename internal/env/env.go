// Package env reads settings from environment variables, forgiving stray spaces and
// naming the variable in each error.
package env

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// A Reader reads variables and gathers what is wrong with them. The zero Reader is ready.
type Reader struct {
	errs []error
}

// String returns a variable's value. If it has one, checks are run on it.
func (r *Reader) String(name string, checks ...func(string) error) string {
	value := strings.TrimSpace(os.Getenv(name))
	r.check(name, value, checks)
	return value
}

// List returns the values that a variable separates by commas, and runs checks on each.
func (r *Reader) List(name string, checks ...func(string) error) []string {
	var values []string
	for value := range strings.SplitSeq(os.Getenv(name), ",") {
		if value = strings.TrimSpace(value); value != "" {
			r.check(name, value, checks)
			values = append(values, value)
		}
	}
	return values
}

// Bool returns a variable's truth in any usual spelling, or unset if it is empty.
func (r *Reader) Bool(name string, unset bool) bool {
	switch value := r.String(name); strings.ToLower(value) {
	case "1", "t", "true", "y", "yes", "on":
		return true
	case "0", "f", "false", "n", "no", "off":
		return false
	case "":
	default:
		r.Fail(name, fmt.Errorf("%q is neither true nor false", value))
	}
	return unset
}

// Fail records a mistake in a variable.
func (r *Reader) Fail(name string, err error) {
	r.errs = append(r.errs, fmt.Errorf("%s: %w", name, err))
}

// Err returns every mistake so far, joined.
func (r *Reader) Err() error { return errors.Join(r.errs...) }

func (r *Reader) check(name, value string, checks []func(string) error) {
	if value == "" {
		return
	}
	for _, check := range checks {
		if err := check(value); err != nil {
			r.Fail(name, err)
		}
	}
}

// IssuerPrefix returns how the variables of an OIDC issuer start. The first issuer has no name.
func IssuerPrefix(name string) string {
	if name == "" {
		return "MLGATE_OIDC_"
	}
	return "MLGATE_OIDC_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_")) + "_"
}
