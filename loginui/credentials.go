package loginui

import (
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/permissions"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/session"
)

const maxOrderBytes = 4 << 10

// A namespace goes into lines for a shell, so nothing else may pass for one.
var namespacePattern = regexp.MustCompile(`^[a-z0-9-]{1,63}$`)

var (
	//go:embed credentials.html
	credentialsHTML string
	//go:embed credential.html
	credentialHTML string
	//go:embed credentials.js
	credentialsScript string

	credentialsPage = page.Parse(credentialsHTML)
	credentialPage  = page.Parse(credentialHTML)
)

type credentialsData struct {
	Identity access.Identity
	// Permissions is empty where the site has no namespaces, or NoAccess says why.
	Permissions permissions.Summary
	NoAccess    string
	// Unavailable says why no credential can be made.
	Unavailable string
	Script      template.JS
}

type credentialData struct {
	Identity access.Identity
	Secret   string
	// Path is that of the tracking URI, from the site's root.
	Path   string
	Script template.JS
}

func (h *Handler) showCredentials(w http.ResponseWriter, r *http.Request) error {
	id, err := h.config.Sessions.Authenticate(w, r)
	if isSignedOut(err) && page.IsNavigation(r) {
		redirect(w, page.Root(r)+"auth/login?next="+url.QueryEscape(page.Address(r)))
		return nil
	} else if err != nil {
		return err
	}
	data := credentialsData{Identity: id, Script: template.JS(credentialsScript)} //nolint:gosec // Our own file.
	if lookup := permissions.FromContext(r.Context()); lookup != nil {
		if data.Permissions, err = lookup(r, id); err != nil {
			if refusal.From(err).Status >= http.StatusInternalServerError {
				return err
			}
			data.NoAccess = refusal.From(err).Message
		}
	}
	if err := h.config.Sessions.CanMakeCredential(r); err != nil {
		data.Unavailable = refusal.From(err).Message
	}
	view := h.view("Use from code", data)
	view.Wide, view.Policy.Scripts, view.Policy.Connect, view.Policy.Forms = true, true, []string{"'self'"}, page.AnyProvider
	w.Header().Set("Cross-Origin-Opener-Policy", "same-origin") // A credential may be pasted here, to revoke it.
	credentialsPage.Write(w, r, http.StatusOK, view)
	return nil
}

func (h *Handler) orderCredential(w http.ResponseWriter, r *http.Request) error {
	request, err := readOrder(w, r)
	if err != nil {
		return err
	}
	location, state, err := h.config.Sessions.BeginCredential(w, r, request)
	if err != nil {
		return err
	}
	if location == "" {
		location = page.Root(r) + "auth/login?credential=" + state
	}
	redirect(w, location)
	return nil
}

func readOrder(w http.ResponseWriter, r *http.Request) (request session.CredentialRequest, _ error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxOrderBytes)
	if err := r.ParseForm(); err != nil {
		return request, refusal.Invalid("This must be a form of up to %d bytes.", maxOrderBytes)
	}
	form, name := r.PostForm, r.PostForm.Get("namespace")
	days, err := strconv.ParseUint(form.Get("days"), 10, 8)
	request = session.CredentialRequest{Lifetime: time.Duration(days) * 24 * time.Hour, ReadOnly: form.Has("read_only")}
	switch limited := form.Has("only_here"); {
	case err != nil:
		return request, refusal.Invalid("Say for how many days the credential should last.")
	case (limited || request.ReadOnly) && permissions.FromContext(r.Context()) == nil:
		return request, refusal.Invalid("This site has no namespaces and no permissions, so a credential cannot be limited.")
	case (limited || name != "") && !namespacePattern.MatchString(name):
		return request, refusal.Invalid("%.80q is not the name of a namespace.", name)
	case limited:
		request.Namespace = name
	}
	if name != "" {
		request.Next = "ns/" + name
	}
	return request, nil
}

func (h *Handler) showNewCredential(w http.ResponseWriter, r *http.Request, made session.CallbackResult) {
	data := credentialData{made.Identity, made.Credential.Reveal(), made.Next, template.JS(credentialsScript)} //nolint:gosec // Our own file.
	view := h.view("Your credential", data)
	view.Wide, view.Policy.Scripts = true, true
	credentialPage.Write(w, r, http.StatusOK, view)
}

func (h *Handler) revoke(w http.ResponseWriter, r *http.Request) error {
	err := h.config.Sessions.RevokeCredential(r)
	if refusal.IsBadCredential(err) {
		return refusal.Unauthenticated("Nothing was revoked: %s.", refusal.WhyBad(err))
	} else if err != nil {
		return err
	}
	response.WriteJSON(w, struct{}{})
	return nil
}
