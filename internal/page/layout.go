package page

import (
	"bytes"
	"cmp"
	"crypto/rand"
	_ "embed"
	"html/template"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/access"
)

var (
	//go:embed layout.html
	layout string
	//go:embed style.css
	style string
)

// A Template is a page in the common layout.
type Template struct {
	template *template.Template
}

// Parse returns the page whose card holds content, which is executed with a [View]. It
// panics on an error, being meant for embedded files.
func Parse(content string) Template {
	t := template.New("layout").Funcs(template.FuncMap{
		"style":   func() template.CSS { return template.CSS(style) }, //nolint:gosec // Our own file.
		"account": accountOf,
	})
	template.Must(template.Must(t.Parse(layout)).New("content").Parse(content))
	return Template{t}
}

// A View is what a page shows.
type View struct {
	// Site and Logo brand the page. They default to "MLflow" and a mark of our own.
	Site string
	Logo template.URL
	// Heading says what the page is for.
	Heading string
	// Policy holds, by directive, the sources that the page needs beyond its own style.
	Policy Policy
	// Wide makes room for lines of code.
	Wide bool
	// Data is for the page's content.
	Data any

	// Root and Nonce are set by Write. Scripts need the nonce.
	Root, Nonce string
}

// Policy adds to a Content-Security-Policy that allows nothing.
type Policy struct {
	// Scripts allows those with the nonce, and any that they load.
	Scripts                               bool
	Connect, Images, Styles, Fonts, Forms []string
	Frames                                []string
}

// AnyProvider is for a form whose response redirects to a sign-in provider. Browsers check each
// step of the way, and only the provider knows them all.
var AnyProvider = []string{"*"}

func (p Policy) header(nonce string) string {
	nonce = "'nonce-" + nonce + "'"
	directives := []string{
		"default-src 'none'",
		"base-uri 'none'",        // A base element would redirect our relative links.
		"frame-ancestors 'none'", // No other page may dress up our buttons.
	}
	allow := func(name string, extra []string, always ...string) {
		if sources := slices.Concat(always, extra); len(sources) > 0 {
			directives = append(directives, name+" "+strings.Join(sources, " "))
		}
	}
	if p.Scripts {
		allow("script-src", nil, nonce, "'strict-dynamic'")
	}
	allow("style-src", p.Styles, nonce)
	allow("img-src", p.Images, "'self'", "data:")
	allow("form-action", p.Forms, "'self'")
	allow("connect-src", p.Connect)
	allow("font-src", p.Fonts)
	allow("frame-src", p.Frames)
	return strings.Join(directives, "; ")
}

// Write answers r with the page.
func (t Template) Write(w http.ResponseWriter, r *http.Request, status int, view View) {
	view.Site, view.Root, view.Nonce = cmp.Or(view.Site, "MLflow"), Root(r), rand.Text()
	var body bytes.Buffer
	if err := t.template.Execute(&body, view); err != nil {
		http.Error(w, "This page cannot be shown: "+err.Error(), http.StatusInternalServerError)
		return
	}
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Length", strconv.Itoa(body.Len()))
	h.Set("Content-Security-Policy", view.Policy.header(view.Nonce))
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	// Addresses can hold one-time codes. With no-referrer, our forms would send "Origin: null".
	h.Set("Referrer-Policy", "same-origin")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // Ignore write errors: the client has disconnected.
}

// An account is how a page shows an identity.
type account struct {
	Initial, Title, Email, User string
}

func accountOf(id access.Identity) account {
	a := account{Title: cmp.Or(id.Name, id.Email, id.Username, id.User, "?")}
	a.Initial = strings.ToUpper(string([]rune(a.Title)[0]))
	if id.Email != a.Title {
		a.Email = id.Email
	}
	if id.User != a.Title {
		a.User = id.User
	}
	return a
}
