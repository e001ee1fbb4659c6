package signin_test

import (
	"strings"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	patience = 2 * time.Minute
	interval = 50 * time.Millisecond
)

// A browser has cookies and storage of its own.
type browser struct {
	t *testing.T
	*rod.Browser
}

func newBrowser(t *testing.T) browser {
	incognito, err := chromium.Incognito()
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, incognito.Close()) })
	return browser{t, incognito}
}

func (b browser) cookies() map[string]*proto.NetworkCookie {
	all, err := b.GetCookies()
	require.NoError(b.t, err)
	byName := map[string]*proto.NetworkCookie{}
	for _, cookie := range all {
		byName[cookie.Name] = cookie
	}
	return byName
}

type tab struct {
	t    *testing.T
	page *rod.Page
}

// recordFaults keeps script errors and policy violations where they outlast the page.
const recordFaults = `
	const record = (text) => { sessionStorage.faults = (sessionStorage.faults ?? "") + text + "\n"; };
	addEventListener("securitypolicyviolation", (e) => record(e.violatedDirective + " " + e.blockedURI));
	addEventListener("error", (e) => e.message && record(e.message));
	addEventListener("unhandledrejection", (e) => record(e.reason));`

func (b browser) open(address string) tab {
	page, err := b.Page(proto.TargetCreateTarget{})
	require.NoError(b.t, err)
	_, err = page.EvalOnNewDocument(recordFaults)
	require.NoError(b.t, err)
	opened := tab{b.t, page}
	opened.visit(address)
	return opened
}

func (t tab) visit(address string) {
	require.NoError(t.t, t.page.Timeout(patience).Navigate(address))
}

func (t tab) try(expression string) (string, error) {
	result, err := t.page.Timeout(patience).Eval("async () => String(await (" + expression + "))")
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
	for deadline := time.Now().Add(patience); ; time.Sleep(interval) {
		got, err := t.try(expression)
		if strings.Contains(got, want) {
			return
		}
		if time.Now().After(deadline) {
			state, _ := t.try(`[location.href, document.body.innerText, sessionStorage.faults].join("\n")`)
			t.t.Fatalf("%s is %q (error: %v), not %q, at %s", expression, got, err, want, state)
		}
	}
}

func (t tab) awaitText(want string) {
	t.t.Helper()
	t.await("document.body.innerText", want)
}

// shown is a script that finds a visible element, in the page or in the component.
func shown(selector string) string {
	return `[document, document.querySelector("descope-wc")?.shadowRoot]
		.flatMap((root) => [...root?.querySelectorAll("` + selector + `") ?? []]).find((e) => e.checkVisibility())`
}

func (t tab) awaitElement(selector string) {
	t.t.Helper()
	t.await("!!"+shown(selector), "true")
}

func (t tab) click(selector string) {
	t.t.Helper()
	t.awaitElement(selector)
	t.eval(shown(selector) + ".click()")
}

func (t tab) signInAs(userID string) {
	t.t.Helper()
	t.click("#" + userID)
	t.awaitText("Hello, descope:user:" + userID)
}

func (t tab) statusOf(fetchArguments string) string {
	t.t.Helper()
	return t.eval("fetch(" + fetchArguments + ").then((r) => r.status)")
}

func (t tab) assertNoFaults() {
	t.t.Helper()
	assert.Empty(t.t, t.eval(`sessionStorage.faults ?? ""`))
}

func (t tab) assertHiddenFromScripts(secret string) {
	t.t.Helper()
	assert.NotContains(t.t, t.eval(`JSON.stringify([localStorage, sessionStorage, location.href])`), secret)
	assert.Empty(t.t, t.eval("document.cookie"))
}
