package ui_test

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
)

// A tour clicks whatever it finds, as an editor on a first visit. It is at 127.0.0.1, where
// MLflow offers its assistant whatever the server says.
type tour struct {
	tab
	// unwanted matches the labels of features that mlgate refuses. Some of those buttons
	// are only refused after a form, which the tour does not fill in.
	unwanted *regexp.Regexp
	visited  []string
}

func startTour(t *testing.T, srv *server, allowWebhooks bool) *tour {
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{Middleware: func(c *middleware.Config) {
		c.Isolation.AllowWebhooks = allowWebhooks
	}}})
	unwanted := `assistant|Analyze trace|Submit prompt|Set up eval|demo|custom code|create workspace|create custom view`
	if !allowWebhooks {
		unwanted += `|webhook|^Alerts$`
	}
	if !s.Workspaces {
		unwanted += `|gateway|playground|^MCP|^Skills|LLM Connections|new endpoint|detect issues|run issue detection`
	}
	tab := s.signIn(rig.AEditor, "")
	tab.AwaitText("churn-team-a")
	if !s.Workspaces { // This tip would cover the page, and point at a button that is not there.
		tab.Eval(`localStorage.removeItem("mlflow.detectIssues.guidanceShown_v1")`)
	}
	return &tour{tab: tab, unwanted: regexp.MustCompile("(?i)" + unwanted)}
}

const (
	controls = `a, button, [role=button], [role=tab], [role=menuitem]`
	labelOf  = `((e) => [e.textContent.trim(), e.ariaLabel].filter(Boolean).join(" ") || e.dataset.componentId || e.tagName)`
)

func visible(selector string) string {
	return `[...document.querySelectorAll(` + strconv.Quote(selector) + `)].filter((e) => e.checkVisibility({visibilityProperty: true}))`
}

func (t tab) list(expression string) (items []string) {
	t.T.Helper()
	require.NoError(t.T, json.Unmarshal([]byte(t.Eval("JSON.stringify("+expression+")")), &items))
	return items
}

// check looks at the page once it has come to rest.
func (t *tour) check(name string) {
	t.T.Helper()
	t.site.assertNoRefusals()
	t.picture(strings.Trim(regexp.MustCompile(`\W+`).ReplaceAllString(fmt.Sprintf("%.50s", name), "-"), "-"))
	for _, label := range t.list(visible(controls) + ".map" + labelOf) {
		assert.NotRegexp(t.T, t.unwanted, label, "on %s", name)
	}
}

// followLinks clicks each link that matches, and those that this brings into view.
func (t *tour) followLinks(selector string) {
	t.T.Helper()
	const pathOf = `((a) => a.hash.split("?")[0])`
	links := visible(selector) + `.filter((a) => a.origin === location.origin && a.hash)`
	var waiting []string
	foundAt := map[string]string{}
	for {
		here := t.list(links + ".map" + pathOf)
		for _, path := range here {
			if foundAt[path] == "" && !slices.Contains(t.visited, path) {
				waiting, foundAt[path] = append(waiting, path), t.Eval("location.hash")
			}
		}
		if len(waiting) == 0 {
			return
		}
		path := waiting[len(waiting)-1]
		waiting, t.visited = waiting[:len(waiting)-1], append(t.visited, path)
		if !slices.Contains(here, path) {
			t.route(foundAt[path])
		}
		t.clickOn(links + ".find((a) => " + pathOf + "(a) === " + strconv.Quote(path) + ")")
		t.check(path)
	}
}

// pressButtons clicks each button of the page, and each card that stays on the site. It goes
// backwards, since a button that folds a section away comes before that section.
func (t *tour) pressButtons() {
	t.T.Helper()
	const buttons = "#root :is(button, [role=button], a:has([role=heading]):not([target])):not(:disabled)"
	labels := t.list("(window.buttons = " + visible(buttons) + ").map" + labelOf)
	require.NotEmpty(t.T, labels)
	for i, label := range slices.Backward(labels) {
		require.Equal(t.T, "true", t.Eval(fmt.Sprintf("buttons[%d].isConnected", i)), label)
		t.Eval(fmt.Sprintf("buttons[%d].click()", i))
		t.check("button " + label)
		require.NoError(t.T, t.Page.Keyboard.Type(input.Escape))
	}
}
