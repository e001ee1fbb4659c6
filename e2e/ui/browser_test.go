package ui_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

var (
	screenshots = flag.String("screenshots", "", "save pictures of each page in this `folder`")
	wait        = rig.Waiter{Timeout: 3 * time.Minute, Interval: 200 * time.Millisecond}
)

func init() {
	flag.DurationVar(&wait.Timeout, "patience", wait.Timeout, "how long to wait for a page to change")
}

// A browser visits one site, and has a folder for its downloads.
type browser struct {
	rig.Browser
	site      *site
	downloads string
}

func (s *site) browser() browser {
	downloads := s.t.TempDir() // Made first, so that it is removed after the browser has closed.
	b := browser{chromium.Get(s.t).NewBrowser(s.t, wait), s, downloads}
	require.NoError(s.t, proto.BrowserSetDownloadBehavior{
		Behavior: proto.BrowserSetDownloadBehaviorBehaviorAllow, BrowserContextID: b.BrowserContextID, DownloadPath: downloads,
	}.Call(b))
	return b
}

func (b browser) cookie(name string) string {
	if cookie := b.Cookies()[name]; cookie != nil {
		return cookie.Value
	}
	return ""
}

// takeDownload waits for a file, and removes it.
func (b browser) takeDownload(name string) string {
	b.site.t.Helper()
	var content []byte
	path := filepath.Join(b.downloads, name)
	wait.Until(b.site.t, name+" is downloaded", func() bool {
		content, _ = os.ReadFile(path)
		return len(content) > 0
	})
	require.NoError(b.site.t, os.Remove(path))
	return string(content)
}

type tab struct {
	browser
	rig.Tab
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
	opened := tab{b, b.NewTab(helpers + idleHelper)}
	opened.OnTimeout = func(stuck rig.Tab) {
		tab{b, stuck}.picture("failure")
		b.site.assertNoRefusals()
	}
	require.NoError(t, opened.Page.SetViewport(&proto.EmulationSetDeviceMetricsOverride{Width: 1280, Height: 720, DeviceScaleFactor: 1}))
	b.site.tabs = append(b.site.tabs, opened)
	t.Cleanup(func() {
		b.site.tabs = slices.DeleteFunc(b.site.tabs, func(other tab) bool { return other.Page == opened.Page })
		faults, _ := opened.Try(`sessionStorage.faults ?? ""`)
		assert.Empty(t, faults, "errors in the gate's script")
	})
	opened.Visit(address)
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
	t.T.Helper()
	t.Click("button#"+account, "")
	t.Await(`location.pathname.endsWith("/auth/login")`, "false")
}

// Visit navigates to an address relative to the site's root.
func (t tab) Visit(address string) { t.Tab.Visit(t.site.root + address) }

// route moves within the UI, as a link does.
func (t tab) route(fragment string) { t.Eval("location.hash = " + strconv.Quote(fragment)) }

func (t tab) front() {
	_, err := t.Page.Activate()
	require.NoError(t.T, err)
	t.Await("document.visibilityState", "visible")
}

func (t tab) text() string { return t.Eval("document.body.innerText") }

const barText = `bar().querySelector("nav").innerText`

// awaitNamespace waits until the address and the bar both name a namespace.
func (t tab) awaitNamespace(name string) {
	t.T.Helper()
	t.Await(`location.search + "|" + shown("strong.name").textContent + "|"`, "?ns="+name+"|"+name+"|")
}

// address returns the tab's address, relative to the site's root.
func (t tab) address() string { return strings.TrimPrefix(t.Eval("location.href"), t.site.root) }

func shown(selector, text string) string {
	return "shown(" + strconv.Quote(selector) + "," + strconv.Quote(text) + ")"
}

// Click uses the mouse, once the element has come to rest and nothing covers it.
func (t tab) Click(selector, text string) {
	t.T.Helper()
	t.clickOn(shown(selector, text))
}

func (t tab) clickOn(element string) {
	t.T.Helper()
	t.Await("aimAt("+element+")", "true")
	target := t.Page.MustEval("() => target").Arr()
	require.NoError(t.T, t.Page.Mouse.MoveTo(proto.Point{X: target[0].Num(), Y: target[1].Num()}))
	require.NoError(t.T, t.Page.Mouse.Click(proto.InputMouseButtonLeft, 1))
}

func (t tab) fill(selector, text string) {
	t.T.Helper()
	t.Click(selector, "")
	require.NoError(t.T, t.Page.InsertText(text))
}

func (t tab) picture(name string) {
	if *screenshots == "" {
		return
	}
	picture, err := t.Page.Timeout(wait.Timeout).Screenshot(false, nil)
	require.NoError(t.T, err)
	name = strings.ReplaceAll(t.T.Name()+"/"+name+".png", "/", "-")
	require.NoError(t.T, os.WriteFile(filepath.Join(*screenshots, name), picture, 0o600))
}

// inspect checks that the bar and MLflow's page share the window, with nothing covered or pushed out.
func (t tab) inspect(name string) {
	t.T.Helper()
	t.picture(name)
	assert.Equal(t.T, "32 0", t.Eval(`((bar, root) => bar.height + " " + (root.top - bar.bottom))(
		...["mlgate-bar", "#root"].map((name) => document.querySelector(name).getBoundingClientRect()))`), "the bar's height, and the gap below it")
	overflow := t.Page.MustEval("() => document.documentElement.scrollHeight - innerHeight").Int()
	assert.False(t.T, overflow > 0 && overflow <= 32, "only the bar makes the page scroll, by %d pixels", overflow)
}

// preferDark has pages from now on use their dark theme.
func (t tab) preferDark() {
	media := proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}
	require.NoError(t.T, media.Call(t.Page))
	t.Eval(`localStorage.removeItem("_mlflow_dark_mode_toggle_enabled")`)
}
