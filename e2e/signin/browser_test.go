package signin_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

var wait = rig.Waiter{Timeout: 2 * time.Minute, Interval: 50 * time.Millisecond}

type browser struct{ rig.Browser }

func newBrowser(t *testing.T) browser { return browser{chromium.Get(t).NewBrowser(t, wait)} }

type tab struct{ rig.Tab }

// recordFaults keeps script errors and policy violations where they outlast the page.
const recordFaults = `
	const record = (text) => { sessionStorage.faults = (sessionStorage.faults ?? "") + text + "\n"; };
	addEventListener("securitypolicyviolation", (e) => record(e.violatedDirective + " " + e.blockedURI));
	addEventListener("error", (e) => e.message && record(e.message));
	addEventListener("unhandledrejection", (e) => record(e.reason));`

func (b browser) open(address string) tab {
	opened := tab{b.NewTab(recordFaults)}
	opened.OnTimeout = func(stuck rig.Tab) {
		faults, _ := stuck.Try("sessionStorage.faults")
		stuck.T.Log("script errors:", faults)
	}
	opened.Visit(address)
	return opened
}

func (t tab) signInAs(userID string) {
	t.T.Helper()
	t.Click("#" + userID)
	t.AwaitText("Hello, descope:user:" + userID)
}

func (t tab) statusOf(fetchArguments string) string {
	t.T.Helper()
	return t.Eval("fetch(" + fetchArguments + ").then((r) => r.status)")
}

func (t tab) assertNoFaults() {
	t.T.Helper()
	assert.Empty(t.T, t.Eval(`sessionStorage.faults ?? ""`))
}

func (t tab) assertHiddenFromScripts(secret string) {
	t.T.Helper()
	assert.NotContains(t.T, t.Eval(`JSON.stringify([localStorage, sessionStorage, location.href])`), secret)
	assert.Empty(t.T, t.Eval("document.cookie"))
}
