package oidc

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/signin/cookie"
	"github.com/mlgate/mlgate/internal/signin/login"
	"github.com/mlgate/mlgate/internal/signin/seal"
)

// All providers share these names, since a browser has one login. Each opens only its own values.
const (
	idTokenCookie = "mlgate_id"
	refreshCookie = "mlgate_refresh"
)

type cookies struct {
	jar      cookie.Jar
	box      seal.Box
	provider string
}

// Cookies returns where browsers keep the provider's logins. They are sealed, since an ID token
// that turns up elsewhere, as in the address of a logout, must not sign anyone in.
func (p *Provider) Cookies(jar cookie.Jar, box seal.Box) login.Cookies {
	return cookies{jar, box, p.ID()}
}

func (c cookies) Read(r *http.Request) login.Tokens {
	return login.Tokens{Session: unpack(c.open(r, idTokenCookie)), Refresh: string(c.open(r, refreshCookie))}
}

func (c cookies) Write(w http.ResponseWriter, r *http.Request, l login.Login) error {
	packed, err := pack(l.Session)
	if err != nil {
		return err
	}
	if l.Refresh == "" {
		c.seal(w, r, idTokenCookie, packed, l.Identity.Expires)
		c.jar.Remove(w, r, refreshCookie) // It would refresh into an earlier user's login.
		return nil
	}
	c.seal(w, r, idTokenCookie, packed, time.Now().Add(loginLifetime)) // A logout needs it even when it has expired.
	c.WriteRefresh(w, r, l.Refresh)
	return nil
}

func (c cookies) WriteRefresh(w http.ResponseWriter, r *http.Request, refreshToken string) {
	c.seal(w, r, refreshCookie, []byte(refreshToken), time.Now().Add(loginLifetime))
}

func (c cookies) Remove(w http.ResponseWriter, r *http.Request) {
	c.jar.Remove(w, r, idTokenCookie)
	c.jar.Remove(w, r, refreshCookie)
}

func (c cookies) seal(w http.ResponseWriter, r *http.Request, name string, plain []byte, expires time.Time) {
	c.jar.Write(w, r, name, c.box.Seal(name+" "+c.provider, plain), expires)
}

func (c cookies) open(r *http.Request, name string) []byte {
	text := c.jar.Read(r, name)
	if text == "" {
		return nil
	}
	plain, _ := c.box.Open(name+" "+c.provider, text)
	return plain
}

// pack compresses a JWT as "header.signature.JSON", since proxies limit headers and groups
// make tokens long. No secret is compressed with it, so its length betrays none.
func pack(jwt string) ([]byte, error) {
	parts := strings.Split(jwt, ".") // It is verified, so it has three.
	payload, err := base64.RawURLEncoding.Strict().DecodeString(parts[1])
	if err != nil {
		return nil, errors.New("the ID token's payload is not in canonical base64")
	}
	var packed bytes.Buffer
	w, err := flate.NewWriter(&packed, flate.BestCompression)
	if err != nil {
		return nil, err
	}
	_, err = io.WriteString(w, parts[0]+"."+parts[2]+"."+string(payload))
	err = errors.Join(err, w.Close())
	return packed.Bytes(), err
}

func unpack(packed []byte) string {
	if len(packed) == 0 {
		return ""
	}
	text, err := io.ReadAll(flate.NewReader(bytes.NewReader(packed)))
	parts := bytes.SplitN(text, []byte("."), 3)
	if err != nil || len(parts) != 3 {
		return ""
	}
	return string(parts[0]) + "." + base64.RawURLEncoding.EncodeToString(parts[2]) + "." + string(parts[1])
}
