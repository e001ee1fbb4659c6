package page_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/page"
)

func TestIsNavigation(t *testing.T) {
	for name, c := range map[string]struct {
		method string
		header http.Header
		want   bool
	}{
		"page":            {"GET", http.Header{"Sec-Fetch-Mode": {"navigate"}}, true},
		"over plain HTTP": {"GET", http.Header{"Accept": {"text/html,*/*"}}, true},
		"script's fetch":  {"GET", http.Header{"Sec-Fetch-Mode": {"cors"}, "Accept": {"text/html"}}, false},
		"SDK":             {"GET", http.Header{"Accept": {"*/*"}}, false},
		"with a token":    {"GET", http.Header{"Accept": {"text/html"}, "Authorization": {"Bearer x"}}, false},
		"form":            {"POST", http.Header{"Sec-Fetch-Mode": {"navigate"}}, false},
	} {
		assert.Equal(t, c.want, page.IsNavigation(&http.Request{Method: c.method, Header: c.header}), name)
	}
}

func TestRoot(t *testing.T) {
	for path, want := range map[string]string{"/": "./", "/a": "./", "/a/": "../", "/a%2Fb": "./", "/a/b/c?d=/": "../../"} {
		assert.Equal(t, want, page.Root(httptest.NewRequest(http.MethodGet, path, nil)), path)
	}
}

func TestWriteMessage(t *testing.T) {
	write := func(id access.Identity) string {
		r, w := httptest.NewRequest(http.MethodGet, "/a/b", nil), httptest.NewRecorder()
		page.WriteMessage(w, r.WithContext(access.NewContext(r.Context(), id)), http.StatusForbidden, "No <i>.")
		assert.Equal(t, http.StatusForbidden, w.Code)
		assert.Contains(t, w.Header().Get("Content-Security-Policy"), "default-src 'none'")
		assert.NotContains(t, w.Header().Get("Content-Security-Policy"), "script-src")
		return w.Body.String()
	}

	body := write(access.Identity{Source: "descope", ID: "U1", Name: "<i>", Email: "e@example.com", Token: access.NewToken("hunter2")}.Named())
	for _, want := range []string{"No &lt;i&gt;.", "e@example.com", "descope:user:U1", `href="../"`, `action="../auth/logout"`, "Sign out"} {
		assert.Contains(t, body, want)
	}
	assert.NotContains(t, body, "<i>")
	assert.NotContains(t, body, "hunter2")

	assert.NotContains(t, write(access.Identity{}), "Signed in as")
	assert.NotContains(t, write(access.Identity{}), "Sign out")
	assert.NotContains(t, write(access.Identity{Source: "header", ID: "U1"}.Named()), "Sign out")
}
