package loginui

import (
	_ "embed"
	"encoding/json"
	"errors"
	"html/template"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
	"github.com/mlgate/mlgate/session"
)

// maxHandoverBytes has room for two tokens and a return address, each at its limit.
const maxHandoverBytes = 128 << 10

var (
	//go:embed login.html
	loginHTML string
	//go:embed login.js
	loginScript string

	loginPage = page.Parse(loginHTML)
)

type loginData struct {
	Page   session.LoginPage
	Config *Config
	Script template.JS
	// Providers are the OIDC providers to offer.
	Providers []providerLink
	// Credential is the state of a second sign-in, for a personal credential.
	Credential string
	// EndsPopup makes a page that completes no sign-in itself.
	EndsPopup bool
}

type providerLink struct {
	Label, Address string
}

func (h *Handler) showLogin(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	if endsPopup(query) {
		return h.writeLoginPage(w, r, "")
	}
	// Another tab may have signed in since this one was sent here. The browser carries the
	// fragment over a redirect.
	_, err := h.config.Sessions.Authenticate(w, r)
	switch {
	case err == nil && query.Get("credential") != "":
		return h.writeLoginPage(w, r, query.Get("credential"))
	case err == nil:
		redirect(w, h.destination(r, query.Get("next")))
		return nil
	case refusal.From(err).Status >= http.StatusInternalServerError:
		return err // The visitor may well be signed in.
	case !query.Has("provider"):
		return h.writeLoginPage(w, r, "")
	}
	location, err := h.config.Sessions.BeginRedirect(w, r, query.Get("provider"), query.Get("next"))
	if err == nil {
		redirect(w, location)
	}
	return err
}

func (h *Handler) writeLoginPage(w http.ResponseWriter, r *http.Request, credential string) error {
	needs, err := h.config.Sessions.BeginSignIn(w, r)
	if err != nil {
		return err
	}
	heading, data := "Sign in", loginData{Page: needs, Config: &h.config, Script: template.JS(loginScript)} //nolint:gosec // Our own file.
	if credential != "" && needs.ProjectID != "" {
		heading, data.Credential = "Sign in again to make a credential", credential
	} else {
		data.Providers = providerLinks(needs.Issuers, r.URL.Query().Get("next"))
	}
	data.EndsPopup = needs.ProjectID != "" && endsPopup(r.URL.Query())
	view, status := h.view(heading, data), http.StatusOK
	switch {
	case needs.ProjectID != "":
		view.Policy = h.flowPolicy(needs.BaseURL)
	case needs.Token || len(data.Providers) > 0:
		view.Policy.Scripts, view.Policy.Connect = true, []string{"'self'"}
	default:
		status = http.StatusForbidden
	}
	// No other page of the site may reach into this one, where the flow's tokens pass. In the flow's own
	// pop-up, the policy would make the window look closed, and its opener would stop waiting for it.
	if !data.EndsPopup {
		w.Header().Set("Cross-Origin-Opener-Policy", "same-origin-allow-popups")
	}
	loginPage.Write(w, r, status, view)
	return nil
}

// endsPopup reports that a provider has sent the flow's pop-up back. That page
// only passes the provider's response to the opener, and closes the window.
func endsPopup(query url.Values) bool {
	return query.Get("redirect_mode") == "popup" && query.Get("descope-login-flow") != "" && query.Get("code")+query.Get("err") != ""
}

func providerLinks(issuers []session.Issuer, next string) []providerLink {
	var links []providerLink
	for _, issuer := range issuers {
		_, label, _ := strings.Cut(originOf(issuer.URL), "://")
		if issuer.Name != access.SourceOIDC {
			label = issuer.Name + " (" + label + ")"
		}
		links = append(links, providerLink{label, "?" + url.Values{"provider": {issuer.Name}, "next": {next}}.Encode()})
	}
	return links
}

func (h *Handler) signIn(w http.ResponseWriter, r *http.Request) error {
	// No form can send this type, which stops other sites even in a browser that names no origin.
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return refusal.Invalid("A sign-in must be sent as application/json.")
	}
	var body struct {
		State         string `json:"state"`
		SessionToken  string `json:"sessionJwt"`
		RefreshToken  string `json:"refreshJwt"`
		RefreshCookie string `json:"cookieName"`
		NextRefresh   int32  `json:"nextRefreshSeconds"`
		Token         string `json:"token"`
		Next          string `json:"next"`
	}
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxHandoverBytes)).Decode(&body); err != nil {
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return refusal.TooLarge("A sign-in may have up to %d bytes.", maxHandoverBytes)
		}
		return refusal.Invalid("A sign-in must be a JSON object of strings.")
	}
	_, err := h.config.Sessions.SignIn(w, r, session.Handover{
		State:         body.State,
		SessionToken:  access.NewToken(body.SessionToken),
		RefreshToken:  access.NewToken(body.RefreshToken),
		RefreshCookie: body.RefreshCookie,
		NextRefresh:   time.Duration(body.NextRefresh) * time.Second,
		Token:         access.NewToken(body.Token),
	})
	if err != nil {
		return signInFailure(err)
	}
	response.WriteJSON(w, map[string]string{"location": h.destination(r, body.Next)})
	return nil
}

// signInFailure drops the usual advice to sign in again, which is no help to someone who is signing in.
func signInFailure(err error) error {
	if refusal.IsBadCredential(err) {
		return refusal.Unauthenticated("Signing in failed: %s.", refusal.WhyBad(err))
	}
	return err
}
