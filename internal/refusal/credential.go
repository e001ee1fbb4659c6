package refusal

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mlgate/mlgate/access"
)

// BadCredential returns an error whose text the caller sees. It must not quote the credential.
func BadCredential(format string, args ...any) error {
	return fmt.Errorf("%w: %s", access.ErrBadCredential, fmt.Sprintf(format, args...))
}

// IsBadCredential tells a refused credential from an outage.
func IsBadCredential(err error) bool { return errors.Is(err, access.ErrBadCredential) }

// WhyBad returns the reason that was given to [BadCredential].
func WhyBad(err error) string {
	return strings.TrimPrefix(err.Error(), access.ErrBadCredential.Error()+": ")
}
