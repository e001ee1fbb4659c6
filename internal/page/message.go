package page

import (
	_ "embed"
	"net/http"

	"github.com/mlgate/mlgate/access"
)

//go:embed message.html
var messageHTML string

var messagePage = Parse(messageHTML)

// WriteMessage answers with a page that shows message as text, and who is signed in if the
// request's context has an identity.
func WriteMessage(w http.ResponseWriter, r *http.Request, status int, message string) {
	id, _ := access.FromContext(r.Context())
	retry := status >= http.StatusInternalServerError || status == http.StatusTooManyRequests
	messagePage.Write(w, r, status, View{
		Heading: headingFor(status),
		Policy:  Policy{Scripts: retry, Forms: AnyProvider},
		Data: struct {
			Status     int
			Message    string
			Identity   access.Identity
			Retry      bool
			CanSignOut bool
		}{
			Status:   status,
			Message:  message,
			Identity: id,
			Retry:    retry,
			// Only the proxy can end a session that it keeps.
			CanSignOut: !id.Anonymous() && id.Source != access.SourceHeader,
		},
	})
}

func headingFor(status int) string {
	switch {
	case status == http.StatusUnauthorized:
		return "You are not signed in"
	case status == http.StatusForbidden:
		return "You don’t have access"
	case status == http.StatusNotFound:
		return "Nothing is here"
	case status == http.StatusServiceUnavailable:
		return "Temporarily unavailable"
	case status >= http.StatusInternalServerError:
		return "Something went wrong"
	}
	return "This address can’t be opened"
}
