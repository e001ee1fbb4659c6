package mlgatetest

import (
	"cmp"
	"crypto/sha512"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"strings"
)

const (
	flowID           = "sign-up-or-in"
	loginElementPath = "/account-picker.js"
)

//go:embed account-picker.js
var loginElement string

// LoginElement returns the address and integrity hash of a small account picker that takes
// the place of Descope's web component, so that a demo needs nothing from npm. baseURL is
// where d is served.
//
// Descope's own component works too, with the flow "sign-up-or-in" and baseURL as both its
// base URL and its CDN. Either shows a button for each user, whose element ID is the user's ID.
func (d *Descope) LoginElement(baseURL string) (scriptURL, integrity string) {
	sum := sha512.Sum384([]byte(loginElement))
	return strings.TrimRight(baseURL, "/") + loginElementPath, "sha384-" + base64.StdEncoding.EncodeToString(sum[:])
}

func (d *Descope) addFlowRoutes(mux *http.ServeMux) {
	pages := "GET /pages/" + d.projectID + "/v2-beta/"
	mux.Handle(pages+"config.json", staticFile("application/json",
		`{"componentsVersion":"1.0.0","flows":{"`+flowID+`":{"version":1}}}`))
	mux.Handle(pages+"theme.json", staticFile("application/json", `{}`))
	mux.HandleFunc(pages+"accounts.html", d.accountsScreen)
	mux.Handle("GET /npm/@descope/web-components-ui@1.0.0/dist/umd/index.js",
		staticFile("text/javascript", `window.DescopeUI = {};`))
	mux.Handle("GET "+loginElementPath, staticFile("text/javascript", loginElement))
	mux.Handle("POST /v1/flow/start", d.serve(d.startFlow))
	mux.Handle("POST /v1/flow/next", d.serve(d.finishFlow))
}

func staticFile(contentType, content string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType+"; charset=utf-8")
		_, _ = io.WriteString(w, content)
	}
}

func (d *Descope) accountsScreen(w http.ResponseWriter, r *http.Request) {
	var screen strings.Builder
	d.mu.Lock()
	for _, user := range d.config.Users {
		fmt.Fprintf(&screen, `<p><button id="%s" data-type="button">%s</button></p>`,
			html.EscapeString(user.ID), html.EscapeString(cmp.Or(user.Name, user.ID)))
	}
	d.mu.Unlock()
	staticFile("text/html", "<div>"+screen.String()+"</div>")(w, r)
}

func (d *Descope) startFlow(http.ResponseWriter, *http.Request) (object, *apiError) {
	accounts := []object{}
	for _, user := range d.config.Users {
		accounts = append(accounts, object{"id": user.ID, "name": user.Name, "email": user.Email})
	}
	return object{
		"executionId": flowID + "|#|e1", "stepId": "1", "status": "waiting", "action": "screen",
		"screen": object{"id": "accounts", "state": object{"accounts": accounts}},
	}, nil
}

func (d *Descope) finishFlow(w http.ResponseWriter, r *http.Request) (object, *apiError) {
	var click struct {
		UserID string `json:"interactionId"`
	}
	if err := json.NewDecoder(r.Body).Decode(&click); err != nil || d.userIndex(click.UserID) < 0 {
		return nil, errBadRequest
	}
	l := d.startLogin(click.UserID)
	authInfo := d.tokenResponse(w, l, l.refreshToken)
	authInfo["user"] = userDetails(d.user(l.userID))
	return object{"status": "completed", "authInfo": authInfo}, nil
}

// allowAnyOrigin lets a login page on another port call the fake.
func allowAnyOrigin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Add("Vary", "Origin")
		if origin := r.Header.Get("Origin"); origin != "" {
			w.Header().Set("Access-Control-Allow-Origin", origin)
			w.Header().Set("Access-Control-Allow-Credentials", "true")
		}
		if r.Method == http.MethodOptions {
			w.Header().Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
			w.WriteHeader(http.StatusNoContent)
			return
		}
		next.ServeHTTP(w, r)
	})
}
