// Package refusal holds the gate's answers to requests that it does not pass on, and
// writes them in the shape that MLflow's clients parse.
package refusal

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/access"
)

// An Error is a refusal. Its Message goes to the caller; its Cause only to the log.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"error_code"`
	Message string `json:"message"`
	// SQLState and Class are what MLflow's newer versions add to an error. Only one in its words has them.
	SQLState string `json:"sqlstate,omitempty"`
	Class    string `json:"error_class,omitempty"`
	Cause    error  `json:"-"`
	// Lacks is the permission that the caller lacks, if that is why.
	Lacks access.Question `json:"-"`
	// Interrupted marks a call or a read that did not finish. If the client has disconnected,
	// that is the reason, and nothing is wrong.
	Interrupted bool `json:"-"`
	likeMLflow  bool
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + " Cause: " + e.Cause.Error()
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// Invalid refuses a malformed or ambiguous request.
func Invalid(format string, args ...any) *Error {
	return newError(http.StatusBadRequest, "INVALID_PARAMETER_VALUE", format, args)
}

// Unauthenticated refuses a missing or bad credential.
func Unauthenticated(format string, args ...any) *Error {
	return newError(http.StatusUnauthorized, "UNAUTHENTICATED", format, args)
}

// Denied refuses what is not granted, or cannot be.
func Denied(format string, args ...any) *Error {
	return newError(http.StatusForbidden, "PERMISSION_DENIED", format, args)
}

// NotGranted refuses a caller who lacks the permission that q asks about.
func NotGranted(id access.Identity, q access.Question) *Error {
	named := ""
	if q.Name != "" {
		named = fmt.Sprintf(" named %.200q", q.Name)
	}
	e := Denied("%s may not %s %s.%s%s in the namespace %q. Ask its administrator for a role that grants this.",
		id.User, q.Verb, q.Resource, q.Group, named, q.Namespace)
	switch limits := id.Credential; {
	case id.Anonymous():
		e = Unauthenticated("Sign in to %s %s in the namespace %q.", q.Verb, q.Resource, q.Namespace)
	case limits.Namespace != "" && limits.Namespace != q.Namespace:
		e = Denied("This personal credential works only in the namespace %q, not in %q. Make another at /auth/credentials.", limits.Namespace, q.Namespace)
	case !limits.Allows(q):
		e = Denied("This personal credential is read-only, so it may not %s %s. Make another at /auth/credentials.", q.Verb, q.Resource)
	}
	e.Lacks = q
	return e
}

// Missing answers for an object that does not exist, or not in the caller's namespace.
func Missing(format string, args ...any) *Error {
	return newError(http.StatusNotFound, "RESOURCE_DOES_NOT_EXIST", format, args).LikeMLflow()
}

// LikeMLflow marks e as the error that MLflow alone would give, whose words must stay as they are.
func (e *Error) LikeMLflow() *Error {
	e.likeMLflow = true
	return e
}

// IsLikeMLflow reports whether [Error.LikeMLflow] was called.
func (e *Error) IsLikeMLflow() bool { return e.likeMLflow }

// Classify gives a 400 the fields that MLflow derives from its code, unless sqlState is empty.
func (e *Error) Classify(sqlState string) *Error {
	if sqlState != "" {
		e.SQLState, e.Class = sqlState, e.Code
	}
	return e
}

// UnknownRoute refuses a route that the gate has no row for.
func UnknownRoute(format string, args ...any) *Error {
	return newError(http.StatusNotFound, "ENDPOINT_NOT_FOUND", format, args)
}

// TooLarge refuses what is past a limit on size.
func TooLarge(format string, args ...any) *Error {
	return newError(http.StatusRequestEntityTooLarge, "INVALID_PARAMETER_VALUE", format, args)
}

// Busy refuses a request of a namespace that has used up its share of something, for now.
func Busy(format string, args ...any) *Error {
	e := newError(http.StatusTooManyRequests, "REQUEST_LIMIT_EXCEEDED", format, args)
	e.Interrupted = true
	return e
}

// Fault reports a mistake in the gate or in its wiring.
func Fault(format string, args ...any) *Error {
	return newError(http.StatusInternalServerError, "INTERNAL_ERROR", format, args)
}

// Unavailable reports that something the gate depends on is unavailable.
func Unavailable(cause error, format string, args ...any) *Error {
	e := newError(http.StatusServiceUnavailable, "TEMPORARILY_UNAVAILABLE", format, args)
	e.Cause, e.Interrupted = cause, true
	return e
}

func newError(status int, code, format string, args []any) *Error {
	return &Error{Status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}

// From returns the refusal that err stands for. An error of no known kind is an outage.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	switch {
	case errors.Is(err, access.ErrNoCredential):
		return Unauthenticated("This request has no credential. Sign in, or set MLFLOW_TRACKING_TOKEN.")
	case errors.Is(err, access.ErrBadCredential):
		return Unauthenticated("Not signed in (%v). Sign in again, or use a fresh token.", err)
	}
	service := "A service that checks access"
	if e, ok := errors.AsType[*serviceError](err); ok {
		service = e.service
	}
	return Unavailable(err, "%s is unavailable. Nothing was changed; try again.", service)
}

// OfService marks err, unless it is nil, as a failure of a service whose name the caller may be told.
func OfService(service string, err error) error {
	if err == nil {
		return nil
	}
	return &serviceError{err, service}
}

type serviceError struct {
	error
	service string
}

func (e *serviceError) Unwrap() error { return e.error }

// sender starts a message that does not name mlgate. A page has no need of it.
const sender = "mlgate: "

// ForClient returns e as a client should read it in a traceback: from mlgate, and with the ID
// under which the log has the cause of an outage or fault.
func (e *Error) ForClient(requestID string) *Error {
	shown := *e
	if !e.likeMLflow && !strings.Contains(e.Message, "mlgate") {
		shown.Message = sender + e.Message
	}
	if e.Status >= http.StatusInternalServerError && requestID != "" {
		shown.Message += " (Request ID: " + requestID + ")"
	}
	return &shown
}
