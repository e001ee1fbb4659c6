package ui_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// trackingURIsLeadToTheUI has an editor of team-b, who would land there, open team-a's tracking URI.
func trackingURIsLeadToTheUI(config siteConfig) func(*testing.T, *server) {
	config.RBAC = grant(rig.BEditor, "viewer", rig.TeamA)
	return func(t *testing.T, srv *server) {
		s := newSite(t, srv, config)
		run := s.a.runRoute()
		// A client that adds a path to a URI may double its slash.
		for _, uri := range []string{"ns/team-a", "ns/team-a/", "ns/team-a//"} {
			tab := s.signIn(rig.BEditor, uri+run)
			tab.AwaitText("baseline-team-a")
			assert.Equal(t, "?ns=team-a"+run+s.workspace("team-a"), tab.address(), "%s, signed out", uri)

			tab.Visit(uri + "#/models")
			tab.AwaitText("classifier-team-a")
			assert.Equal(t, "?ns=team-a#/models"+s.workspace("team-a"), tab.address(), "%s, signed in", uri)

			tab.Visit(uri)
			tab.AwaitText("churn-team-a")
			tab.awaitNamespace("team-a")
		}
		s.assertNoRefusals()
	}
}

// The SDK prints links to experiment 0, which is another experiment in each namespace.
func defaultExperimentOpens(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	require.Regexp(t, `^ns/team-a/#/experiments/0/runs/\w+`, s.a.DefaultRunLink)
	tab := s.signIn(rig.Viewer, s.a.DefaultRunLink)
	tab.AwaitText("stray-team-a")
	s.assertNoRefusals()
	tab.picture("run")

	tab.route("#/")
	tab.Click(`a[href*="#/experiments/0"]`, "Default")
	if s.hasSwitcher() {
		tab.Await("location.hash", "#/experiments/0/")
		s.settle()
		tab.route("#/experiments/0/runs")
	}
	tab.AwaitText("stray-team-a")
	tab.picture("runs")
	assert.NotContains(t, tab.text(), "team-b")
	tab.Click("a", "stray-team-a")
	tab.Await("location.hash", "#/experiments/0/runs/")
	tab.Click("[role=tab]", "Artifacts")
	assert.Equal(t, "notes of team-a", tab.downloadNotes())
	s.assertNoRefusals()
}
