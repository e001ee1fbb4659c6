// Package signin_test signs in with real Chromium and Descope's real web component, in front
// of a page of its own. Only Descope's service is a fake.
package signin_test

import (
	"context"
	"fmt"
	"html"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/page"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

var (
	chromium = rig.ShareChromium()

	ada = mlgatetest.DescopeUser{
		ID: "ada", Name: "Ada", Email: "ada@example.com", Roles: []string{"lead"},
		Tenants: map[string]access.Tenant{"T1": {Roles: []string{"owner"}}},
	}
	bob = mlgatetest.DescopeUser{ID: "bob", Name: "Bob", Email: "bob@example.com"}
)

func TestMain(m *testing.M) { rig.Main(m, chromium) }

type siteConfig struct {
	project mlgatetest.DescopeConfig
	// change alters the settings, whose Descope is the fake.
	change func(*site, *session.Config, *loginui.Config)
}

// A site is sign-in in front of a trivial application, under the sub-path /mlflow.
type site struct {
	root       string // Ends in a slash.
	descope    *mlgatetest.Descope
	descopeURL string
	// inFront takes routes that replace Descope's.
	inFront *http.ServeMux
}

func newSite(t *testing.T, config siteConfig) *site {
	config.project.Users = append(config.project.Users, ada, bob)
	s := &site{descope: mlgatetest.NewDescope(config.project), inFront: http.NewServeMux()}
	s.inFront.Handle("/", s.descope)
	s.inFront.Handle("/component.js", rig.WebComponent(t))
	s.descopeURL = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", r.Header.Get("Origin"))
		w.Header().Set("Access-Control-Allow-Credentials", "true")
		s.inFront.ServeHTTP(w, r)
	}))

	quiet := slog.New(slog.DiscardHandler)
	sessionConfig := session.Config{Descope: session.Descope{ProjectID: s.descope.ProjectID(), BaseURL: s.descopeURL}, Logger: quiet}
	loginConfig := loginui.Config{ComponentURL: s.descopeURL + "/component.js", ComponentCDN: s.descopeURL, Logger: quiet}
	if config.change != nil {
		config.change(s, &sessionConfig, &loginConfig)
	}
	var err error
	loginConfig.Sessions, err = session.New(sessionConfig)
	require.NoError(t, err)
	login, err := loginui.New(loginConfig)
	require.NoError(t, err)

	mux := http.NewServeMux()
	mux.Handle("/auth/", login)
	mux.Handle("/", application(loginConfig.Sessions))
	s.root = serve(t, http.StripPrefix("/mlflow", mux)) + "/mlflow/"
	return s
}

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func application(sessions *session.Manager) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, err := sessions.Authenticate(w, r)
		switch {
		case err == nil && r.URL.Path == "/denied":
			refusal.Write(w, r.WithContext(access.NewContext(r.Context(), id)), refusal.Denied(
				"%s may not list experiments in the namespace team-b. Ask an administrator to grant it.", id.User))
		case err == nil:
			w.Header().Set("Cache-Control", "no-store")
			fmt.Fprintf(w, `<!doctype html><link rel="icon" href="data:,"><p>Hello, %s (%d roles)`, html.EscapeString(id.User), len(id.Roles))
		case refusal.From(err).Status == http.StatusUnauthorized && page.IsNavigation(r):
			w.Header().Set("Location", page.Root(r)+"auth/login?next="+url.QueryEscape(r.URL.RequestURI()))
			w.WriteHeader(http.StatusFound)
		default:
			refusal.Write(w, r, err)
		}
	}
}

// cluster accepts one token.
type cluster struct{}

const clusterToken = "a-kubernetes-token"

func (cluster) AuthenticateToken(_ context.Context, token access.Token) (access.Identity, error) {
	if token.Reveal() != clusterToken {
		return access.Identity{}, fmt.Errorf("%w: Kubernetes does not accept the token", access.ErrBadCredential)
	}
	return access.Identity{Source: access.SourceKubernetes, User: "system:serviceaccount:team-a:job"}, nil
}

func withoutDescope(_ *site, sessions *session.Config, _ *loginui.Config) {
	sessions.Descope, sessions.Kubernetes = session.Descope{}, cluster{}
}

// onHost returns a loopback address under another name.
func onHost(address, host string) string { return strings.Replace(address, "127.0.0.1", host, 1) }
