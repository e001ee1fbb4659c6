package operate_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

type tab struct{ rig.Tab }

// openTab opens an address in a new browser.
func openTab(t *testing.T, address string) tab {
	t.Helper()
	opened := tab{chromium.Get(t).NewBrowser(t, wait).NewTab()}
	opened.Visit(address)
	return opened
}

// fetch returns the status and the body, with a space between them.
func (t tab) fetch(arguments string) string {
	t.T.Helper()
	return t.Eval("fetch(" + arguments + `).then(async (r) => r.status + " " + await r.text())`)
}
