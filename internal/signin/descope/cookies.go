package descope

import (
	"net/http"

	"github.com/mlgate/mlgate/internal/signin/cookie"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/token"
)

// The first two hold Descope's tokens as they are, under Descope's own names.
const (
	sessionCookie = "DS"
	refreshCookie = "DSR"
	profileCookie = "mlgate_profile"
)

type cookies struct {
	jar      cookie.Jar
	profile  cookie.Sealed[profile]
	profiles *profiles
}

// Cookies returns where browsers keep the project's logins.
func (p *Provider) Cookies(jar cookie.Jar, secrets []string) (login.Cookies, error) {
	sealed, err := cookie.NewSealed[profile](jar, profileCookie, secrets)
	return cookies{jar, sealed, p.profiles}, err
}

func (c cookies) Read(r *http.Request) login.Tokens {
	if user, ok := c.profile.Read(r); ok {
		c.profiles.remember(user)
	}
	return login.Tokens{Session: c.jar.Read(r, sessionCookie), Refresh: c.jar.Read(r, refreshCookie)}
}

func (c cookies) Write(w http.ResponseWriter, r *http.Request, l login.Login) error {
	// Once that cookie is gone, the next request refreshes, on any replica.
	c.jar.Write(w, r, sessionCookie, l.Session, login.Earliest(l.Identity.Expires, l.RefreshBy))
	ends := l.Identity.Expires
	if l.Refresh == "" {
		c.jar.Remove(w, r, refreshCookie) // It would refresh into an earlier user's login.
	} else {
		c.WriteRefresh(w, r, l.Refresh)
		ends = token.Unverified(l.Refresh).Time("exp")
	}
	if user := c.profiles.of(l.Identity.ID); user != (profile{}) {
		return c.profile.Write(w, r, user, ends)
	}
	return nil
}

func (c cookies) WriteRefresh(w http.ResponseWriter, r *http.Request, refreshToken string) {
	c.jar.Write(w, r, refreshCookie, refreshToken, token.Unverified(refreshToken).Time("exp"))
}

func (c cookies) Remove(w http.ResponseWriter, r *http.Request) {
	c.jar.Remove(w, r, sessionCookie)
	c.jar.Remove(w, r, refreshCookie)
	c.profile.Remove(w, r)
}
