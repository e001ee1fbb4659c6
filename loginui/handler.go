package loginui

import (
	"cmp"
	"html/template"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/response"
)

// A Handler serves /auth/* and /health. It is safe for concurrent use.
type Handler struct {
	config  Config
	origins http.CrossOriginProtection
	// Not a ServeMux, whose redirects are absolute and so leave a sub-path.
	routes map[string]methods
}

// methods holds a path's handlers. One that returns an error has written no response.
type methods map[string]func(http.ResponseWriter, *http.Request) error

// New returns a Handler, or an error that names every mistake in config.
func New(config Config) (*Handler, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	config.RedirectURL = cmp.Or(config.RedirectURL, "/")
	config.FlowID = cmp.Or(config.FlowID, "sign-up-or-in")
	config.ComponentURL = cmp.Or(config.ComponentURL, componentURL(componentVersion))
	config.ComponentIntegrity = cmp.Or(config.ComponentIntegrity, componentIntegrity)
	config.ComponentCDN = strings.TrimRight(config.ComponentCDN, "/")
	config.FlowOrigins = slices.Clone(config.FlowOrigins)
	config.Logger = cmp.Or(config.Logger, slog.Default())

	h := &Handler{config: config}
	h.routes = map[string]methods{
		"/auth/login":       {http.MethodGet: h.showLogin, http.MethodPost: h.signIn},
		"/auth/logout":      {http.MethodGet: h.showLogout, http.MethodPost: h.signOut},
		"/auth/callback":    {http.MethodGet: h.callback, http.MethodPost: h.callback},
		"/auth/credentials": {http.MethodGet: h.showCredentials, http.MethodPost: h.orderCredential},
		"/auth/revoke":      {http.MethodPost: h.revoke},
		"/auth/user":        {http.MethodGet: h.user},
		"/auth/renew":       {http.MethodPost: h.renew},
		"/health":           {http.MethodGet: health},
	}
	return h, nil
}

// ServeHTTP answers the routes that the package's documentation lists, and 404 to any other.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if err := h.serve(w, r); err != nil {
		h.logOutage(r, err)
		refusal.Write(w, r, err)
	}
}

func (h *Handler) serve(w http.ResponseWriter, r *http.Request) error {
	route, ok := h.routes[r.URL.EscapedPath()]
	if !ok {
		return refusal.UnknownRoute("There is no such page.")
	}
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	handle, ok := route[method]
	if !ok {
		allowed := strings.Join(slices.Sorted(maps.Keys(route)), ", ")
		w.Header().Set("Allow", allowed)
		wrongMethod := refusal.UnknownRoute("This address takes only %s.", allowed)
		wrongMethod.Status = http.StatusMethodNotAllowed
		return wrongMethod
	}
	if h.origins.Check(r) != nil {
		return refusal.Denied("A page on another origin cannot sign you in or out.")
	}
	return handle(w, r)
}

func (h *Handler) logOutage(r *http.Request, err error) {
	if refusal.From(err).Status >= http.StatusInternalServerError && r.Context().Err() == nil {
		h.config.Logger.ErrorContext(r.Context(), "a sign-in route failed", "path", r.URL.Path, "error", err)
	}
}

// view returns what all our pages have in common.
func (h *Handler) view(heading string, data any) page.View {
	return page.View{
		Site:    h.config.Title,
		Logo:    template.URL(h.config.LogoURL), //nolint:gosec // The operator's, and checked by New.
		Heading: heading,
		Policy:  page.Policy{Images: originsOf(h.config.LogoURL)},
		Data:    data,
	}
}

func health(w http.ResponseWriter, _ *http.Request) error {
	response.WriteHealth(w)
	return nil
}

// redirect keeps location relative, where [http.Redirect] would resolve it against a path
// that has lost its prefix.
func redirect(w http.ResponseWriter, location string) {
	w.Header().Set("Location", location)
	w.WriteHeader(http.StatusSeeOther)
}

func isSignedOut(err error) bool {
	return err != nil && refusal.From(err).Status == http.StatusUnauthorized
}
