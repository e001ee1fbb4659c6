package ui_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
)

// inWorkspace returns a route as the UI's own links have it.
func (s *server) inWorkspace(route, name string) string {
	if s.hasSwitcher() && strings.Contains(route, "?") {
		return route + "&workspace=" + name
	}
	return route + s.workspace(name)
}

func addressesLand(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{RBAC: grant(rig.BEditor, "viewer", rig.TeamA)}})

	// A link as the SDK prints it, opened signed out.
	link := s.a.runRoute() + "?workspace=team-a"
	tab := s.signIn(rig.BEditor, link)
	tab.AwaitText("baseline-team-a")
	assert.Equal(t, "?ns=team-a"+link, tab.address())

	// One's own namespace comes before the first.
	tab.Visit("")
	tab.awaitNamespace("team-b")
	tab.AwaitText("churn-team-b")

	// ?ns= wins over the fragment.
	tab.Visit("?ns=team-a#/models?workspace=team-b")
	tab.AwaitText("classifier-team-a")
	assert.Equal(t, "?ns=team-a#/models"+s.workspace("team-a"), tab.address())

	// Switching keeps the section, and Back undoes it.
	tab.switchTo("team-b")
	tab.AwaitText("classifier-team-b")
	assert.Equal(t, "?ns=team-b#/models"+s.workspace("team-b"), tab.address())
	tab.Eval("history.back()")
	tab.awaitNamespace("team-a")
	tab.AwaitText("classifier-team-a")

	// The way home stays within the namespace.
	tab.Click(`a[href$="#/"]:has(svg, img), a[href$="#/?workspace=team-a"]:has(svg)`, "")
	tab.AwaitText("churn-team-a")
	tab.awaitNamespace("team-a")

	if s.hasSwitcher() { // So does clearing its choice.
		tab.route("#/models?workspace=team-a")
		tab.AwaitText("classifier-team-a")
		tab.Click(`[aria-label="Clear selection"]`, "")
		tab.AwaitText("churn-team-a")
		assert.Equal(t, "?ns=team-a#/?workspace=team-a", tab.address())
	}

	// MLflow's Share buttons copy an address with no query.
	require.NoError(t, proto.BrowserGrantPermissions{
		Permissions: []proto.BrowserPermissionType{
			proto.BrowserPermissionTypeClipboardReadWrite, proto.BrowserPermissionTypeClipboardSanitizedWrite,
		},
		BrowserContextID: tab.BrowserContextID,
	}.Call(tab.Browser))
	copied := tab.Eval(`navigator.clipboard.writeText(location.origin + location.pathname + "#/models").then(() => navigator.clipboard.readText())`)
	assert.Equal(t, s.root+"?ns=team-a#/models", copied)
	s.assertNoRefusals()
}

func refusedPagesAreReadable(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	outsider := s.signIn(rig.Outsider, "")
	outsider.AwaitText("has access to no namespace")
	assert.Regexp(t, `(?s)list experiments\.community\.mlflow\.org.*Signed in as.*descope:user:outsider`, outsider.text())
	outsider.picture("none")

	tab := s.signIn(rig.AEditor, s.b.runRoute()+"?workspace=team-b")
	tab.AwaitText(`may not list experiments.community.mlflow.org in the namespace "team-b"`)
	assert.Contains(t, tab.text(), "Team A editor")
	tab.preferDark()
	tab.picture("foreign")
	tab.Click("a", "Go to the start page")
	tab.awaitNamespace("team-a")

	// MLflow's switcher takes any name that is typed.
	tab.Click(`[role=combobox][aria-label^="Workspace"]`, "")
	tab.fill("[role=listbox] input", "team-b")
	tab.Click("[role=option]", "Go to workspace")
	tab.AwaitText(`in the namespace "team-b"`)

	tab.Visit("?ns=%3Cb%3Ebold")
	tab.AwaitText(`The namespace "<b>bold" must be`)
}

// manyNamespaces returns RBAC for n more namespaces, which the viewer reads.
func manyNamespaces(n int) string {
	var rbac strings.Builder
	for i := range n {
		name := fmt.Sprintf("unit-%03d", i)
		fmt.Fprintf(&rbac, "---\n{apiVersion: v1, kind: Namespace, metadata: {name: %s}}\n%s", name, grant(rig.Viewer, "viewer", name))
	}
	return rbac.String()
}

func openingListsNamespacesOnce(t *testing.T, srv *server) {
	const namespaces = 150
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{RBAC: manyNamespaces(namespaces)}})
	tab := s.signIn(rig.Viewer, "")
	tab.AwaitText("churn-team-a")
	s.assertNoRefusals()
	assert.Greater(t, s.gate.APIServer.Reviews(), namespaces)
	assert.Less(t, s.gate.APIServer.Reviews(), 2*namespaces)
}

func ourSwitcherSearches(t *testing.T, srv *server) {
	const name = `<img src=x onerror="document.title='ran'"></script><!--`
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{RBAC: manyNamespaces(150)}})
	s.gate.Descope.SetUser(mlgatetest.DescopeUser{ID: rig.Viewer, Name: name})
	tab := s.signIn(rig.Viewer, "?ns=team-a#/models")
	tab.AwaitText("classifier-team-a")
	assert.Contains(t, tab.Eval(barText), name)

	tab.Click("#switch", "")
	tab.Await(barText, "52 more")
	tab.inspect("list")
	require.NoError(t, tab.Page.InsertText("UNIT-14"))
	tab.Await(`bar().querySelectorAll("li").length + " choices"`, "10 choices")
	require.NoError(t, tab.Page.Keyboard.Type(input.ArrowDown, input.ArrowDown))
	tab.preferDark()
	require.NoError(t, tab.Page.Keyboard.Type(input.Enter))
	tab.awaitNamespace("unit-141")
	tab.AwaitText("Registered Models")

	tab.Click("#switch", "")
	tab.fill("#search", "nothing")
	tab.Await(barText, "No namespace of yours matches")
	tab.inspect("no-match")
	s.assertNoRefusals()

	require.NoError(t, tab.Page.SetViewport(&proto.EmulationSetDeviceMetricsOverride{Width: 340, Height: 600, DeviceScaleFactor: 1}))
	tab.picture("phone")
	assert.Equal(t, "true", tab.Eval(shown("button", "Sign out")+".getBoundingClientRect().right <= innerWidth"))
}

func publicCatalog(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{GateConfig: rig.GateConfig{Middleware: func(c *middleware.Config) {
		c.Catalog = middleware.Catalog{Namespace: rig.TeamA, Public: true}
	}}})
	tab := s.browser().open("")
	tab.awaitNamespace("team-a")
	tab.AwaitText("churn-team-a")
	assert.Regexp(t, `(?s)Shared.*Read-only.*Not signed in.*Sign in`, tab.Eval(barText))
	tab.inspect("home")
	tab.route(s.a.runRoute() + "/artifacts")
	assert.Equal(t, "notes of team-a", tab.downloadNotes())
	tab.route("#/models/classifier-team-a/versions/1")
	tab.AwaitText("baseline-team-a")
	s.assertNoRefusals()

	// A write is refused in words, and the visitor stays.
	const create = `fetch("ajax-api/2.0/mlflow/registered-models/create", {method: "POST",
		headers: {"Content-Type": "application/json"}, body: '{"name": "anonymous"}'}).then((r) => r.text())`
	assert.Contains(t, tab.Eval(create), "Sign in to create")
	assert.Equal(t, http.StatusNotFound, s.statusAs(rig.AEditor, rig.TeamA, "api/2.0/mlflow/registered-models/get?name=anonymous"))

	place := tab.address()
	tab.Click("#sign-in", "")
	tab.pickAccount(rig.AEditor)
	tab.Await(barText, "Team A editor")
	assert.Equal(t, place, tab.address())
	assert.NotContains(t, tab.Eval(barText), "Read-only")

	other := s.signIn(rig.BEditor, s.b.runRoute()+"?workspace=team-b")
	other.AwaitText("baseline-team-b")
	other.awaitNamespace("team-b")
}
