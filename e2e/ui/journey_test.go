package ui_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// grant returns the RBAC that gives a user one of the demo's roles in a namespace.
func grant(account, role, namespace string) string {
	return fmt.Sprintf(`---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: %[1]s, namespace: %[3]s}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-%[2]s}
subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:%[1]s"}]
`, account, role, namespace)
}

// journeyAt is a day's work of someone who reads team-b and edits team-a.
func journeyAt(config siteConfig) func(*testing.T, *server) {
	config.RBAC = grant(rig.AEditor, "viewer", rig.TeamB)
	return func(t *testing.T, srv *server) {
		s := newSite(t, srv, config)
		link := "?ns=team-b" + s.b.runRoute()
		tab := s.signIn(rig.AEditor, link)
		tab.AwaitText("baseline-team-b")
		assert.Equal(t, link+s.workspace("team-b"), tab.address())
		assert.Regexp(t, `(?s)team-b.*Read-only.*Team A editor.*Sign out`, tab.Eval(barText))
		// The 3.x run page is made from GraphQL. The 2.x UI has this address for it, whatever the sub-path.
		assert.Contains(t, tab.Eval(`fetch("/graphql", {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(
			{query: 'query { mlflowGetRun(input: {runId: "`+s.b.Run+`"}) { run { info { runName } } } }'})}).then((r) => r.text())`), "baseline-team-b")
		tab.assertTokensHidden()

		tab.switchTo("team-a")
		assert.NotContains(t, tab.Eval(barText), "Read-only")
		tab.Click("a", "churn-team-a")
		if s.hasSwitcher() {
			tab.route("#/experiments/" + s.a.Experiment + "/runs")
		}
		tab.Click("a", "baseline-team-a")
		tab.Click("[role=tab]", "Artifacts")
		assert.NotContains(t, tab.text(), "team-b")
		tab.viewImage()
		assert.Equal(t, "notes of team-a", tab.downloadNotes())

		tab.outliveToken()
		tab.registerModel("from-the-ui")
		const version = "api/2.0/mlflow/model-versions/get?name=from-the-ui&version=1"
		wait.Until(t, "the version exists", func() bool { return s.statusAs(rig.AEditor, rig.TeamA, version) == http.StatusOK })
		assert.Equal(t, http.StatusNotFound, s.statusAs(rig.BEditor, rig.TeamB, version))
		s.assertNoRefusals("^404 GET /api/2.0/mlflow/model-versions/get ")
		assert.Equal(t, 1, s.count("GET /auth/login", http.StatusOK))

		tab.Click("button", "Sign out")
		tab.AwaitText("You are signed out")
		assert.Empty(t, tab.cookie("DSR"))
	}
}

// workspace returns what a UI that knows workspaces has at the end of its address.
func (s *server) workspace(name string) string {
	if s.hasSwitcher() {
		return "?workspace=" + name
	}
	return ""
}

func (t tab) assertTokensHidden() {
	readable := t.Eval(`JSON.stringify([localStorage, sessionStorage, document.cookie, location.href, document.documentElement.outerHTML])`)
	for _, name := range []string{"DS", "DSR"} {
		token := t.cookie(name)
		require.NotEmpty(t.T, token)
		assert.NotContains(t.T, readable, token, name)
	}
	assert.NotRegexp(t.T, `eyJ[\w-]+\.eyJ`, readable)
}

// switchTo uses MLflow's switcher if it has one, and the gate's otherwise. There is never a choice.
func (t tab) switchTo(name string) {
	t.T.Helper()
	if t.site.hasSwitcher() {
		t.Click(`[role=combobox][aria-label^="Workspace"]`, "")
		assert.Equal(t.T, "undefined", t.Eval(shown("#switch", "")))
		t.Click("[role=option]", name)
	} else {
		t.Click("#switch", "")
		t.Click("#choices a", name)
	}
	t.awaitNamespace(name)
}

const fileInTree = "li div"

func (t tab) viewImage() {
	t.T.Helper()
	t.Click(fileInTree, "plot.png")
	t.Await(`document.querySelector("[class*=artifact-right] img").naturalWidth`, "1")
}

func (t tab) downloadNotes() string {
	t.T.Helper()
	t.Click(fileInTree, "notes.txt")
	t.AwaitText("notes of team-")
	t.Click(`[data-component-id*="artifactview.tsx_337"]`, "")
	return t.takeDownload("notes.txt")
}

// outliveToken has the tab's session replaced by a brief one, and waits until that has ended.
func (t tab) outliveToken() {
	const lifetime = 3 * time.Second
	t.site.gate.Descope.SetSessionLifetime(lifetime)
	require.Equal(t.T, "200", t.Eval(`fetch("auth/renew", {method: "POST"}).then((r) => r.status)`))
	t.site.gate.Descope.SetSessionLifetime(time.Hour)
	time.Sleep(lifetime + time.Second)
}

func (t tab) registerModel(name string) {
	t.T.Helper()
	if w := t.site.a; w.LoggedModel != "" {
		t.route("#/experiments/" + w.Experiment + "/models/" + w.LoggedModel)
		t.AwaitText(w.LoggedModel)
	} else {
		t.route("#/experiments/" + w.Experiment + "/runs/" + w.OtherRun)
		t.AwaitText("tuned-team-a")
	}
	t.Click("button", "Register model")
	t.Click("[role=dialog] [class*=select-selector]", "")
	t.Click("[class*=select-item-option-content]", "Create New Model")
	t.fill("[role=dialog] input#modelName", name)
	t.inspect("register")
	t.Click("[role=dialog] button", "Register")
}

func twoTabsKeepTheirNamespaces(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	first := s.signIn(rig.Viewer, "?ns=team-a"+s.a.runRoute()+"/artifacts")
	first.AwaitText("notes.txt")
	second := first.open("?ns=team-b" + s.b.runRoute() + "/artifacts")
	assert.Equal(t, "notes of team-b", second.downloadNotes())

	first.front()
	assert.Equal(t, "notes of team-a", first.downloadNotes())
	first.viewImage()
	// MLflow would fill this in from the storage that both tabs share.
	first.route("#/models")
	first.AwaitText("classifier-team-a")
	assert.Equal(t, "?ns=team-a#/models"+s.workspace("team-a"), first.address())

	second.front()
	second.viewImage()
	s.assertNoRefusals()
}
