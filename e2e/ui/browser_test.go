package ui_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	screenshots = flag.String("screenshots", "", "save pictures of each page in this `folder`")
	patience    = flag.Duration("patience", 3*time.Minute, "how long to wait for a page to change")
)

func poll(done func() bool) bool {
	for deadline := time.Now().Add(*patience); !done(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	require.True(t, poll(done), "gave up waiting until %s", what)
}

// A browser has cookies and storage of its own.
type browser struct {
	*rod.Browser
	site      *site
	downloads string
}

func (s *site) browser() browser {
	incognito, err := chromium.Incognito()
	require.NoError(s.t, err)
	b := browser{incognito, s, s.t.TempDir()}
	s.t.Cleanup(func() { assert.NoError(s.t, incognito.Close()) })
	require.NoError(s.t, proto.BrowserSetDownloadBehavior{
		Behavior: proto.BrowserSetDownloadBehaviorBehaviorAllow, BrowserContextID: incognito.BrowserContextID, DownloadPath: b.downloads,
	}.Call(incognito))
	return b
}

func (b browser) cookie(name string) string {
	all, err := b.GetCookies()
	require.NoError(b.site.t, err)
	for _, cookie := range all {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

// takeDownload waits for a file, and removes it.
func (b browser) takeDownload(name string) string {
	b.site.t.Helper()
	var content []byte
	path := filepath.Join(b.downloads, name)
	eventually(b.site.t, name+" is downloaded", func() bool {
		content, _ = os.ReadFile(path)
		return len(content) > 0
	})
	require.NoError(b.site.t, os.Remove(path))
	return string(content)
}

type tab struct {
	browser
	t    *testing.T
	page *rod.Page
}

// helpers runs in every page. It keeps the errors of our script where they outlast the page,
// and finds visible elements, also in the gate's bar and Descope's component.
const helpers = `
	const record = (error) => {
		const frame = error?.stack?.split("\n").slice(1).find((line) => !line.includes("countedFetch"));
		if (error?.name !== "AbortError" && /^\s*at .*mlgate\.js/.test(frame))
			sessionStorage.faults = (sessionStorage.faults ?? "") + error.stack + "\n";
	};
	addEventListener("error", (e) => record(e.error));
	addEventListener("unhandledrejection", (e) => record(e.reason));
	window.bar = () => document.querySelector("mlgate-bar")?.shadowRoot;
	window.shown = (selector, text = "") => [document, bar(), document.querySelector("descope-wc")?.shadowRoot]
		.flatMap((root) => [...root?.querySelectorAll(selector) ?? []])
		.findLast((e) => e.checkVisibility() && e.textContent.includes(text));
	window.aimAt = async (e) => {
		e.scrollIntoView({block: "nearest"});
		const centre = () => (({x, y, width, height}) => [x + width / 2, y + height / 2])(e.getBoundingClientRect());
		window.target = centre();
		await new Promise((resolve) => setTimeout(resolve, 150));
		return !e.disabled && String(target) === String(centre()) && e.contains(e.getRootNode().elementFromPoint(...target));
	};
	// MLflow's tours would lie over what the tests click.
	for (const key of ["mlflow.detectIssues.guidanceShown_v1", "mlflow.flagForReview.guidanceShown_v1",
		"_mlflow_model_registry_promo_modal_dismissed", "_mlflow_model_registry_promo_modal_dismissed_v1"]) {
		try { localStorage.setItem(key, "true"); } catch {}
	}`

// open opens an address, relative to the site's root, in a new tab.
func (b browser) open(address string) tab {
	t := b.site.t
	page, err := b.Page(proto.TargetCreateTarget{})
	require.NoError(t, err)
	_, err = page.EvalOnNewDocument(helpers + idleHelper)
	require.NoError(t, err)
	require.NoError(t, page.SetViewport(&proto.EmulationSetDeviceMetricsOverride{Width: 1280, Height: 720, DeviceScaleFactor: 1}))
	opened := tab{b, t, page}
	b.site.tabs = append(b.site.tabs, opened)
	t.Cleanup(func() {
		b.site.tabs = slices.DeleteFunc(b.site.tabs, func(other tab) bool { return other.page == page })
		faults, _ := opened.try(`sessionStorage.faults ?? ""`)
		assert.Empty(t, faults, "errors in the gate's script")
	})
	opened.visit(address)
	return opened
}

// signIn opens an address in a new browser, and signs in on the way to it.
func (s *site) signIn(account, address string) tab {
	s.t.Helper()
	opened := s.browser().open(address)
	opened.pickAccount(account)
	return opened
}

func (t tab) pickAccount(account string) {
	t.t.Helper()
	t.click("button#"+account, "")
	t.await(`location.pathname.endsWith("/auth/login")`, "false")
}

func (t tab) visit(address string) {
	require.NoError(t.t, t.page.Timeout(*patience).Navigate(t.site.root+address))
}

// route moves within the UI, as a link does.
func (t tab) route(fragment string) { t.eval("location.hash = " + strconv.Quote(fragment)) }

func (t tab) front() {
	_, err := t.page.Activate()
	require.NoError(t.t, err)
	t.await("document.visibilityState", "visible")
}

func (t tab) try(expression string) (string, error) {
	result, err := t.page.Timeout(*patience).Eval("async () => String(await (" + expression + "))")
	if err != nil {
		return "", err
	}
	return result.Value.Str(), nil
}

func (t tab) eval(expression string) string {
	t.t.Helper()
	value, err := t.try(expression)
	require.NoError(t.t, err)
	return value
}

// await polls, through any navigations, until an expression's value contains want.
func (t tab) await(expression, want string) {
	t.t.Helper()
	var got string
	var err error
	if !poll(func() bool { got, err = t.try(expression); return strings.Contains(got, want) }) {
		state, _ := t.try(`location.href + " " + document.body.innerText.replace(/\s+/g, " ")`)
		t.picture("failure")
		t.site.assertNoRefusals()
		t.t.Fatalf("%s is %.80q (error: %.90v), not %q, at %.500s", expression, got, err, want, state)
	}
}

func (t tab) awaitText(want string) {
	t.t.Helper()
	t.await("document.body.innerText", want)
}

func (t tab) text() string { return t.eval("document.body.innerText") }

const barText = `bar().querySelector("nav").innerText`

// awaitNamespace waits until the address and the bar both name a namespace.
func (t tab) awaitNamespace(name string) {
	t.t.Helper()
	t.await(`location.search + "|" + shown("strong.name").textContent + "|"`, "?ns="+name+"|"+name+"|")
}

// address returns the tab's address, relative to the site's root.
func (t tab) address() string { return strings.TrimPrefix(t.eval("location.href"), t.site.root) }

func shown(selector, text string) string {
	return "shown(" + strconv.Quote(selector) + "," + strconv.Quote(text) + ")"
}

// click uses the mouse, once the element has come to rest and nothing covers it.
func (t tab) click(selector, text string) {
	t.t.Helper()
	t.await("aimAt("+shown(selector, text)+")", "true")
	target := t.page.MustEval("() => target").Arr()
	require.NoError(t.t, t.page.Mouse.MoveTo(proto.Point{X: target[0].Num(), Y: target[1].Num()}))
	require.NoError(t.t, t.page.Mouse.Click(proto.InputMouseButtonLeft, 1))
}

func (t tab) fill(selector, text string) {
	t.t.Helper()
	t.click(selector, "")
	require.NoError(t.t, t.page.InsertText(text))
}

func (t tab) picture(name string) {
	if *screenshots == "" {
		return
	}
	picture, err := t.page.Timeout(*patience).Screenshot(false, nil)
	require.NoError(t.t, err)
	name = strings.ReplaceAll(t.t.Name()+"/"+name+".png", "/", "-")
	require.NoError(t.t, os.WriteFile(filepath.Join(*screenshots, name), picture, 0o600))
}

// inspect checks that the bar and MLflow's page share the window, with nothing covered or pushed out.
func (t tab) inspect(name string) {
	t.t.Helper()
	t.picture(name)
	assert.Equal(t.t, "32 0", t.eval(`((bar, root) => bar.height + " " + (root.top - bar.bottom))(
		...["mlgate-bar", "#root"].map((name) => document.querySelector(name).getBoundingClientRect()))`), "the bar's height, and the gap below it")
	overflow := t.page.MustEval("() => document.documentElement.scrollHeight - innerHeight").Int()
	assert.False(t.t, overflow > 0 && overflow <= 32, "only the bar makes the page scroll, by %d pixels", overflow)
}

// preferDark has pages from now on use their dark theme.
func (t tab) preferDark() {
	media := proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}
	require.NoError(t.t, media.Call(t.page))
	t.eval(`localStorage.removeItem("_mlflow_dark_mode_toggle_enabled")`)
}
