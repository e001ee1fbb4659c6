package signin_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"html"
	"image"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

const (
	execution   = "sign-up-or-in|#|e1"
	oneTimeCode = "314159"
	oauthCode   = "from-the-provider"
	themeFont   = "https://fonts.googleapis.com/css?family=Roboto"
)

func TestRealWidgetsSignInWithNoPolicyViolation(t *testing.T) { testWidgets(t, rig.Widgets3) }

func testWidgets(t *testing.T, widgets rig.Widgets) {
	theme := defaultTheme(t, widgets)
	for name, signIn := range map[string]func(tab){
		"one-time code": func(tab tab) {
			tab.press("#email")
			tab.typeKeys(ada.Email)
			tab.press("#send")
			tab.Await(rig.Element("#code")+`.matches(":focus-within")`, "true")
			// The component ignores a submission within 100 ms of the last one.
			tab.Eval("new Promise((done) => setTimeout(done, 100))")
			for _, digit := range oneTimeCode {
				// The focus moves to the next box a moment after a key.
				tab.Await(inWidget("#code", "input:focus")+`?.value === ""`, "true")
				tab.typeKeys(string(digit))
			}
		},
		"OAuth by redirect": func(tab tab) {
			tab.press("#redirect")
			tab.Click("#back")
		},
		"OAuth in a pop-up": func(opener tab) {
			opened := opener.Page.Timeout(wait.Timeout).WaitOpen()
			opener.press("#popup")
			popup := opener
			var err error
			popup.Page, err = opened()
			require.NoError(opener.T, err)
			popup.Click("#back")
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, siteConfig{})
			s.withWidgets(t, widgets, theme)
			tab := newBrowser(t).open("about:blank")
			requested := tab.fakePublicHosts()
			light := []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: "light"}}
			require.NoError(t, proto.EmulationSetEmulatedMedia{Features: light}.Call(tab.Page))
			tab.Visit(s.root + deepLink)

			// The theme's primary colour, on the element that the widget draws.
			tab.Await("getComputedStyle("+rig.Element("#send")+`.shadowRoot.querySelector("vaadin-button")).backgroundColor`, "rgb(0, 106, 245)")
			tab.awaitUnlessFaulty(inWidget("#banner", "img") + "?.naturalWidth > 0")
			tab.awaitUnlessFaulty(inWidget("#stock-icon", "circle"))
			tab.awaitUnlessFaulty(inWidget("#own-icon", "circle"))
			// Scripts cannot see whether CSS has loaded these.
			for _, file := range []string{"no-logo-placeholder.svg", "roboto.woff"} {
				assert.True(t, wait.Poll(func() bool { return requested(file) }), file)
			}

			signIn(tab)
			tab.AwaitText("Hello, descope:user:ada")
			assert.Equal(t, s.root+deepLink, tab.Eval("location.href"))
			tab.assertHiddenFromScripts(anyJWT)
			tab.assertNoFaults()
		})
	}
}

// defaultTheme returns a project's theme.json, as the library's own tools compile it.
func defaultTheme(t *testing.T, widgets rig.Widgets) string {
	tools := newBrowser(t).open(serve(t, widgets.Handler(t)))
	tools.AwaitText("DescopeDev.js")
	require.NoError(t, tools.Page.Timeout(wait.Timeout).AddScriptTag("DescopeDev.js", ""))
	return tools.Eval(`JSON.stringify({
		light: DescopeDev.themeToStyle(DescopeDev.defaultTheme, "light"),
		dark: DescopeDev.themeToStyle(DescopeDev.darkTheme, "dark"),
	})`)
}

// withWidgets replaces the flow by one with the screens in testdata, which signs Ada in.
func (s *site) withWidgets(t *testing.T, widgets rig.Widgets, theme string) {
	library := "/npm/@descope/web-components-ui@" + widgets.Version + "/dist/umd"
	s.inFront.Handle("GET "+library+"/", http.StripPrefix(library, widgets.Handler(t)))
	pages := "GET /pages/{project}/v2-beta/"
	var inPopup atomic.Bool
	s.inFront.HandleFunc(pages+"config.json", func(w http.ResponseWriter, _ *http.Request) {
		if inPopup.Load() { // A slow network must not matter. Each second, the opener gives up on a pop-up that seems closed.
			time.Sleep(1500 * time.Millisecond)
		}
		fmt.Fprintf(w, `{"componentsVersion": %q, "flows": {"sign-up-or-in": {"version": 1}},
			"cssTemplate": {"light": {"fonts": {"font1": {"url": %q}}}}}`, widgets.Version, themeFont)
	})
	s.inFront.HandleFunc(pages+"theme.json", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, theme) })
	s.inFront.HandleFunc(pages+"{screen}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, os.DirFS("testdata"), r.PathValue("screen"))
	})

	respond := func(w io.Writer, action, screen, more string) {
		fmt.Fprintf(w, `{"executionId": %q, "stepId": %q, "status": "waiting", "action": %q, "screen": {"id": %q, "state": {}}%s}`,
			execution, cmp.Or(screen, "oauth"), action, screen, more)
	}
	s.inFront.HandleFunc("POST /v1/flow/start", func(w http.ResponseWriter, _ *http.Request) { respond(w, "screen", "email", "") })
	s.inFront.HandleFunc("POST /v1/flow/next", func(w http.ResponseWriter, r *http.Request) {
		var next struct {
			InteractionID string
			Input         struct{ Email, Code, ExchangeCode string }
		}
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&next))
		switch {
		case next.Input.Code == oneTimeCode || next.Input.ExchangeCode == oauthCode:
			s.descope.ServeHTTP(w, httptest.NewRequest(r.Method, r.URL.Path, strings.NewReader(`{"interactionId": "ada"}`)))
		case next.InteractionID == "send" && next.Input.Email == ada.Email:
			respond(w, "screen", "code", "")
		case next.InteractionID == "redirect" || next.InteractionID == "popup":
			respond(w, "redirect", "", fmt.Sprintf(`, "redirect": {"url": %q, "isPopup": %t}`,
				onHost(s.descopeURL, "provider.test")+"/provider?mode="+next.InteractionID, next.InteractionID == "popup"))
		default:
			t.Errorf("the flow has no step for %+v", next)
			w.WriteHeader(http.StatusBadRequest)
		}
	})
	s.inFront.HandleFunc("GET /provider", func(w http.ResponseWriter, r *http.Request) {
		inPopup.Store(r.FormValue("mode") == "popup")
		query := url.Values{"descope-login-flow": {execution + "_oauth"}, "code": {oauthCode}, "redirect_mode": {r.FormValue("mode")}}
		fmt.Fprintf(w, `<!doctype html><a id="back" href="%s">Back</a>`, html.EscapeString(s.root+"auth/login?"+query.Encode()))
	})
}

// fakePublicHosts answers the tab's HTTPS requests inside the browser. A request that the
// policy blocks never gets this far. The result reports whether a file was requested.
func (t tab) fakePublicHosts() (requested func(file string) bool) {
	var banner bytes.Buffer
	require.NoError(t.T, png.Encode(&banner, image.NewGray(image.Rect(0, 0, 96, 32))))
	files := map[string]struct{ contentType, body string }{
		".png": {"image/png", banner.String()},
		".svg": {"image/svg+xml", `<svg xmlns="http://www.w3.org/2000/svg" width="24" height="24" viewBox="0 0 24 24"><circle cx="12" cy="12" r="10" fill="teal"/></svg>`},
		"":     {"text/css", `@font-face { font-family: Roboto; src: url(https://fonts.gstatic.com/roboto.woff); }`},
	}
	var seen sync.Map
	page := t.Page.Context(t.T.Context())
	require.NoError(t.T, proto.FetchEnable{Patterns: []*proto.FetchRequestPattern{{URLPattern: "https://*"}}}.Call(page))
	go page.EachEvent(func(e *proto.FetchRequestPaused) {
		name := path.Base(e.Request.URL)
		seen.Store(name, true)
		file := files[path.Ext(name)]
		// Ignore errors: the page may have been left.
		_ = proto.FetchFulfillRequest{
			RequestID: e.RequestID, ResponseCode: http.StatusOK, Body: []byte(file.body),
			ResponseHeaders: []*proto.FetchHeaderEntry{{Name: "Content-Type", Value: file.contentType}, {Name: "Access-Control-Allow-Origin", Value: "*"}},
		}.Call(page)
	})()
	return func(file string) bool { _, ok := seen.Load(file); return ok }
}

// inWidget returns an expression for the first match inside a widget, through all its shadow roots.
func inWidget(widget, selector string) string {
	return fmt.Sprintf(`(function find(e) {
		return e?.matches(%q) ? e : [...e?.shadowRoot?.children ?? [], ...e?.children ?? []].map(find).find(Boolean);
	})(%s)`, selector, rig.Element(widget))
}

// awaitUnlessFaulty waits for a condition, but fails at the first fault: what was blocked will never load.
func (t tab) awaitUnlessFaulty(condition string) {
	t.T.Helper()
	t.Await("!!(sessionStorage.faults || "+condition+")", "true")
	require.Empty(t.T, t.Eval(`sessionStorage.faults ?? ""`))
}

// press clicks with the mouse, which misses a widget that is covered or has no size.
func (t tab) press(selector string) {
	t.T.Helper()
	t.AwaitElement(selector)
	var centre proto.Point
	require.NoError(t.T, json.Unmarshal([]byte(t.Eval(`((e) => {
		e.scrollIntoView({block: "center"});
		const box = e.getBoundingClientRect();
		return JSON.stringify({x: box.x + box.width / 2, y: box.y + box.height / 2});
	})(`+rig.Element(selector)+")")), &centre))
	require.NoError(t.T, t.Page.Mouse.MoveTo(centre))
	require.NoError(t.T, t.Page.Mouse.Click(proto.InputMouseButtonLeft, 1))
}

func (t tab) typeKeys(text string) {
	t.T.Helper()
	require.NoError(t.T, t.Page.Keyboard.Type([]input.Key(text)...))
}
