package rig

import (
	"strconv"
	"strings"
	"testing"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A Browser has cookies and storage of its own.
type Browser struct {
	*rod.Browser
	T testing.TB

	wait Waiter
}

// NewBrowser returns a browser for the length of a test. Its tabs use wait for every step.
func (c *Chromium) NewBrowser(t testing.TB, wait Waiter) Browser {
	t.Helper()
	incognito, err := c.Incognito()
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, incognito.Close()) })
	return Browser{incognito, t, wait}
}

// Cookies returns the cookies of all sites, by name.
func (b Browser) Cookies() map[string]*proto.NetworkCookie {
	b.T.Helper()
	all, err := b.GetCookies()
	require.NoError(b.T, err)
	byName := map[string]*proto.NetworkCookie{}
	for _, cookie := range all {
		byName[cookie.Name] = cookie
	}
	return byName
}

// NewTab returns a blank tab, which runs the scripts at the start of every page.
func (b Browser) NewTab(scripts ...string) Tab {
	b.T.Helper()
	page, err := b.Page(proto.TargetCreateTarget{})
	require.NoError(b.T, err)
	for _, script := range scripts {
		_, err := page.EvalOnNewDocument(script)
		require.NoError(b.T, err)
	}
	return Tab{T: b.T, Page: page, wait: b.wait}
}

// A Tab is driven by JavaScript expressions. Their values are awaited and converted to strings.
type Tab struct {
	T    testing.TB
	Page *rod.Page
	// OnTimeout, if set, can add to the report of an Await that is about to fail.
	OnTimeout func(Tab)

	wait Waiter
}

// Visit navigates to a URL.
func (t Tab) Visit(url string) {
	t.T.Helper()
	require.NoError(t.T, t.Page.Timeout(t.wait.Timeout).Navigate(url))
}

// Try is Eval for an expression that may fail, as any does during a navigation.
func (t Tab) Try(expression string) (string, error) {
	result, err := t.Page.Timeout(t.wait.Timeout).Eval("async () => String(await (" + expression + "))")
	if err != nil {
		return "", err
	}
	return result.Value.Str(), nil
}

// Eval returns the value of an expression.
func (t Tab) Eval(expression string) string {
	t.T.Helper()
	value, err := t.Try(expression)
	require.NoError(t.T, err)
	return value
}

// Await polls, through any navigations, until an expression's value contains want.
func (t Tab) Await(expression, want string) {
	t.T.Helper()
	var got string
	var err error
	if t.wait.Poll(func() bool { got, err = t.Try(expression); return strings.Contains(got, want) }) {
		return
	}
	state, _ := t.Try(`location.href + " " + document.body.innerText.replace(/\s+/g, " ")`)
	if t.OnTimeout != nil {
		t.OnTimeout(t)
	}
	t.T.Fatalf("%s is %.200q (error: %.200v), not %q, at %.1000s", expression, got, err, want, state)
}

// AwaitText waits until the page shows a text.
func (t Tab) AwaitText(want string) {
	t.T.Helper()
	t.Await("document.body.innerText", want)
}

// AwaitElement waits until an [Element] is visible.
func (t Tab) AwaitElement(selector string) {
	t.T.Helper()
	t.Await("!!"+Element(selector), "true")
}

// Click waits for an [Element], and clicks it by script.
func (t Tab) Click(selector string) {
	t.T.Helper()
	t.AwaitElement(selector)
	t.Eval(Element(selector) + ".click()")
}

// Element returns an expression for the first visible match, in the page or in Descope's web component.
func Element(selector string) string {
	return `[document, document.querySelector("descope-wc")?.shadowRoot]
		.flatMap((root) => [...root?.querySelectorAll(` + strconv.Quote(selector) + `) ?? []]).find((e) => e.checkVisibility())`
}
