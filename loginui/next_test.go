package loginui_test

import (
	"net/url"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/session"
)

var (
	withinSite = []string{"/", "/?ns=a#/experiments/1/runs/x", "/a/b.c/?x=//y/../z", `/#/s?q=a\b c`, "/javascript:alert(1)", "/é"}
	elsewhere  = []string{
		"", "https://other.test/", "//other.test", `/\other.test`, "/\t/other.test", "javascript:alert(1)", " /", "x",
		"/..", "/../other", "/a/../../other", "/%2e%2E/other", "/.%2e?x", "/.. ", "/./", "/a\r\nSet-Cookie: a=b", "/\xff",
		"/" + strings.Repeat("x", 16<<10),
	}
)

// destination asks the login page where it sends someone who is signed in already.
func (s *site) destination(next string) string {
	return s.do("GET", "auth/login?next="+url.QueryEscape(next), "", "Authorization", "Bearer good").Header().Get("Location")
}

func TestReturnAddresses(t *testing.T) {
	s := newSite(t, loginui.Config{RedirectURL: "/#/home"}, session.Config{Kubernetes: cluster{}})
	for _, next := range withinSite {
		assert.Equal(t, ".."+next, s.destination(next))
	}
	for _, next := range elsewhere {
		assert.Equal(t, "../#/home", s.destination(next), "%.40q", next)
	}

	s = newSite(t, loginui.Config{RedirectURL: "https://portal.test/"}, session.Config{Kubernetes: cluster{}})
	w := s.do("POST", "auth/login", s.handover(map[string]string{"token": "good", "next": "//other.test"}))
	assert.JSONEq(t, `{"location":"https://portal.test/"}`, w.Body.String())
}

func FuzzReturnAddress(f *testing.F) {
	s := newSite(f, loginui.Config{}, session.Config{Kubernetes: cluster{}})
	for _, next := range append(withinSite, elsewhere...) {
		f.Add(next)
	}
	// What the URL standard has browsers do to a path before they resolve it.
	asBrowser := strings.NewReplacer("\t", "", "\n", "", "\r", "", `\`, "/")
	dots := strings.NewReplacer("%2e", ".", "%2E", ".")
	f.Fuzz(func(t *testing.T, next string) {
		location := dots.Replace(asBrowser.Replace(strings.TrimFunc(s.destination(next), func(c rune) bool { return c <= ' ' })))
		require.True(t, strings.HasPrefix(location, "../"), "%q could name a scheme or a host", location)
		location, _, _ = strings.Cut(location, "#")
		location, _, _ = strings.Cut(location, "?")
		resolved := path.Join("/unguessable-prefix/auth", location) + "/"
		require.True(t, strings.HasPrefix(resolved, "/unguessable-prefix/"), "%q leads to %q", next, resolved)
	})
}
