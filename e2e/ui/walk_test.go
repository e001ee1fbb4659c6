package ui_test

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A stop is a page of the UI, and a text that shows that its data has come.
type stop struct{ name, route, text string }

func (s *server) stops() []stop {
	w := s.a
	experiment := "#/experiments/" + w.Experiment
	list := func(ids ...string) string {
		if len(ids) == 1 {
			return url.QueryEscape(fmt.Sprintf("[%q]", ids[0]))
		}
		return url.QueryEscape(fmt.Sprintf("[%q,%q]", ids[0], ids[1]))
	}
	both := "?runs=" + list(w.Run, w.OtherRun) + "&experiments=" + list(w.Experiment)
	stops := []stop{
		{"home", "#/", "churn-team-a"},
		{"run", w.runRoute(), "learning_rate"},
		{"run-metrics", w.runRoute() + "/model-metrics", "loss"},
		{"run-system-metrics", w.runRoute() + "/system-metrics", "System metrics"},
		{"run-artifacts", w.runRoute() + "/artifacts", "notes.txt"},
		{"compare", "#/compare-runs" + both, "tuned-team-a"},
		{"metric", "#/metric" + both + "&metric=%22loss%22&plot_metric_keys=" + list("loss"), "Y-axis"},
		{"registry", "#/models", "classifier-team-a"},
		{"model", "#/models/classifier-team-a", "Version 1"},
		{"version", "#/models/classifier-team-a/versions/1", "baseline-team-a"},
		{"prompts", "#/prompts", "greeting-team-a"},
		{"prompt", "#/prompts/greeting-team-a", "Hello, {{name}}"},
	}
	if s.Version == rig.MLflow2 {
		return append(stops,
			stop{"runs", experiment, "tuned-team-a"},
			stop{"charts", experiment + "?compareRunsMode=CHART", "Model metrics"},
			stop{"default", "#/experiments/0", "Default"},
			stop{"traces", experiment + "?compareRunsMode=TRACES", "question of team-a"})
	}
	stops = append(stops,
		stop{"experiments", "#/experiments", "churn-team-a"},
		stop{"runs", experiment + "/runs", "tuned-team-a"},
		stop{"overview", experiment + "/overview", "churn-team-a"},
		stop{"charts", experiment + "/runs?compareRunsMode=CHART", "Model metrics"},
		stop{"dashboard", experiment + "/dashboard/usage", "Latency"},
		stop{"traces", experiment + "/traces", "question of team-a"},
		stop{"trace", experiment + "/traces?selectedEvaluationId=" + w.Trace, "answer-team-a"},
		stop{"sessions", experiment + "/chat-sessions", "ession"},
		stop{"logged-models", experiment + "/models", "baseline-team-a"},
		stop{"logged-model", experiment + "/models/" + w.LoggedModel, w.LoggedModel},
		stop{"logged-model-files", experiment + "/models/" + w.LoggedModel + "/artifacts", "MLmodel"},
		stop{"datasets", experiment + "/datasets", "questions-team-a"},
		stop{"dataset", experiment + "/datasets/" + w.Dataset, "record of team-a"},
		stop{"evaluation-runs", experiment + "/evaluation-runs", "churn-team-a"},
		stop{"issues", experiment + "/issues", "churn-team-a"},
		stop{"reviews", experiment + "/review-queue", "churn-team-a"},
		stop{"experiment-prompts", experiment + "/prompts", "greeting-team-a"},
		stop{"scorers", experiment + "/judges", "polite-team-a"},
		stop{"settings", "#/settings", "Theme"})
	if !s.Workspaces { // No link leads to these, but a bookmark may.
		return append(stops,
			stop{"closed-mcp", "#/mcp-registry", "MCP servers " + closedByTags},
			stop{"closed-skills", "#/skills", "Skills " + closedByTags},
			stop{"closed-webhooks", "#/settings/webhooks", "Webhooks " + closedByTags})
	}
	return append(stops,
		stop{"playground", experiment + "/playground", "Add message"},
		stop{"mcp", "#/mcp-registry", "Create MCP server"},
		stop{"skills", "#/skills", "Create skill"},
		stop{"webhooks", "#/settings/webhooks", "No webhooks configured"},
		stop{"gateway", "#/gateway", "Endpoints"},
		stop{"gateway-keys", "#/settings/llm-connections", "API key"},
		stop{"gateway-usage", "#/gateway/usage", "Usage"},
		stop{"gateway-budgets", "#/gateway/budgets", "Budget"})
}

const closedByTags = "cannot be tagged with a namespace"

// refusalsAt holds the refusals that a page shows, in place of its content.
var refusalsAt = map[string][]string{
	"closed-mcp":      {"^403 GET /ajax-api/3.0/mlflow/mcp-servers .*" + closedByTags},
	"closed-skills":   {"^403 GET /ajax-api/3.0/mlflow/skills .*" + closedByTags},
	"closed-webhooks": {"^403 GET /ajax-api/2.0/mlflow/webhooks .*" + closedByTags},
}

func readOnlyWalk(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	tab := s.signIn(rig.Viewer, "")
	tab.awaitNamespace("team-a")
	if s.Workspaces {
		tab.preferDark()
		tab.Eval("location.reload()")
	}
	tab.AwaitText("churn-team-a")
	for _, stop := range s.stops() {
		t.Run(stop.name, func(t *testing.T) {
			s.t, tab.T = t, t
			tab.route(s.inWorkspace(stop.route, "team-a"))
			tab.AwaitText(stop.text)
			s.assertNoRefusals(refusalsAt[stop.name]...)
			assert.NotContains(t, tab.text(), "team-b")
			tab.awaitNamespace("team-a")
			tab.inspect("page")
		})
	}
}
