package loginui

import (
	"cmp"
	_ "embed"
	"net/http"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/page"
)

//go:embed logout.html
var logoutHTML string

var logoutPage = page.Parse(logoutHTML)

type logoutData struct {
	Identity   access.Identity
	SignedOut  bool
	ByProxy    bool
	NotRevoked bool
}

// showLogout asks first, because any site can make a browser send a GET. It is also where
// signing out ends: the login page could run a flow that signs straight back in.
func (h *Handler) showLogout(w http.ResponseWriter, r *http.Request) error {
	// In an outage nobody knows who is signed in, but they can still sign out.
	id, err := h.config.Sessions.Authenticate(w, r)
	data := logoutData{Identity: id, SignedOut: isSignedOut(err), ByProxy: id.Source == access.SourceHeader}
	heading := "Sign out"
	if data.SignedOut {
		heading = "You are signed out"
	}
	view := h.view(heading, data)
	view.Policy.Forms = page.AnyProvider
	logoutPage.Write(w, r, http.StatusOK, view)
	return nil
}

func (h *Handler) signOut(w http.ResponseWriter, r *http.Request) error {
	atProvider, err := h.config.Sessions.BeginSignOut(w, r)
	if err != nil {
		h.logOutage(r, err)
		view := h.view("You are signed out here", logoutData{SignedOut: true, NotRevoked: true})
		logoutPage.Write(w, r, http.StatusServiceUnavailable, view)
		return nil
	}
	redirect(w, cmp.Or(atProvider, page.Root(r)+"auth/logout"))
	return nil
}
