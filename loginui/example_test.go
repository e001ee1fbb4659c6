package loginui_test

import (
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/session"
)

// Sign-in alone, in front of a page of one's own.
func Example() {
	sessions, err := session.New(session.Config{
		Descope:    session.Descope{ProjectID: "P2example"},
		CookieKeys: []string{"from `openssl rand -base64 32`, kept in a secret"},
	})
	if err != nil {
		log.Fatal(err)
	}
	login, err := loginui.New(loginui.Config{Sessions: sessions, Title: "Reports"})
	if err != nil {
		log.Fatal(err)
	}

	mux := http.NewServeMux()
	mux.Handle("/auth/", login)
	mux.HandleFunc("GET /report", func(w http.ResponseWriter, r *http.Request) {
		id, err := sessions.Authenticate(w, r)
		switch {
		case errors.Is(err, access.ErrNoCredential), errors.Is(err, access.ErrBadCredential):
			http.Redirect(w, r, "/auth/login?next="+url.QueryEscape(r.URL.RequestURI()), http.StatusSeeOther)
		case err != nil:
			http.Error(w, "Try again shortly.", http.StatusServiceUnavailable)
		default:
			w.Header().Set("Content-Type", "text/plain")
			fmt.Fprintln(w, "Hello,", id.Name)
		}
	})

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/report", nil))
	fmt.Println(w.Code, w.Header().Get("Location"))
	// Output: 303 /auth/login?next=%2Freport
}
