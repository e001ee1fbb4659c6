package ui_test

import (
	"net/http"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func noDeadEnds(allowWebhooks bool) func(*testing.T, *server) {
	return func(t *testing.T, srv *server) {
		tour := startTour(t, srv, allowWebhooks)
		tour.check("home")
		if !srv.hasSwitcher() {
			for _, name := range []string{"Evaluation", "Traces", "Runs"} {
				tour.Click("[role=tab]", name)
				tour.check(name)
			}
			tour.followLinks(`a:not([target], [role=row] a)`)
			assert.Subset(t, tour.visited, []string{"#/models", "#/prompts", "#/experiments/0"})
			tour.route("#/experiments/" + srv.a.Experiment)
			tour.Click("button", "New run")
			tour.Click("[role=menuitem]", "Prompt Engineering")
			tour.check("prompt engineering")
			return
		}
		experiment := "#/experiments/" + srv.a.Experiment
		for _, workflow := range []string{"Model training", "GenAI"} {
			tour.route("#/experiments") // This takes the last experiment's links out of the sidebar.
			tour.Click("aside *", workflow)
			tour.check(workflow)
			tour.followLinks("aside a")
			tour.route("#/experiments")
			tour.Click("main a", "churn-team-a")
			tour.check(workflow + " experiment")
			tour.followLinks("aside a")
		}

		want := []string{"#/models", "#/prompts", "#/settings/general", experiment + "/judges", experiment + "/traces", experiment + "/runs"}
		if srv.Workspaces {
			want = append(want, "#/gateway/budgets", "#/mcp-registry", "#/skills", "#/settings/llm-connections", experiment+"/playground")
		}
		if allowWebhooks {
			want = append(want, "#/settings/webhooks")
		}
		assert.Subset(t, tour.visited, want)

		tour.route("#/experiments")
		tour.Click("aside a", "Home")
		tour.AwaitText("Getting Started")
		tour.site.settle()
		tour.pressButtons()
	}
}

func allowedFeaturesShow(t *testing.T, srv *server) {
	tour := startTour(t, srv, true)
	tour.Click("aside a", "AI Gateway")
	tour.Click("aside a", "Settings")
	tour.Click("aside a", "Webhooks")
	tour.AwaitText("Create webhook")
	tour.check("webhooks")
}

// Some of the features that mlgate refuses are offered only inside a page.
func noDeadEndsInATrace(t *testing.T, srv *server) {
	tour := startTour(t, srv, false)
	tour.route("#/experiments/" + srv.a.Experiment + "/traces?workspace=team-a&selectedEvaluationId=" + srv.a.Trace)
	tour.AwaitText("answer-team-a")
	tour.Click("button", "Default view")
	tour.AwaitElement("[role=menuitemradio]")
	tour.check("views")
}

func judgesWorkWithoutTheGateway(t *testing.T, srv *server) {
	tour := startTour(t, srv, false)
	tour.route("#/experiments/" + srv.a.Experiment + "/judges")
	tour.AwaitText("polite-team-a")
	tour.Click("button", "New LLM judge")
	tour.fill("#mlflow-experiment-scorers-name", "from-the-ui")
	tour.Click("[role=dialog] button", "Evaluation criteria")
	tour.fill("#mlflow-experiment-scorers-instructions", "Is {{ outputs }} polite?")
	tour.Click("[role=combobox]", "Select an endpoint")
	tour.check("endpoints")
	require.NoError(t, tour.Page.Keyboard.Type(input.Escape))
	tour.Click("a", "enter a model identifier")
	tour.fill("#mlflow-experiment-scorers-model", "openai:/gpt-4o")
	tour.Click("button", "Create judge")
	tour.Await("!!"+shown("h4", "from-the-ui"), "true")
	tour.check("created")
}

// changedMarkupShowsMore edits the home page as a newer MLflow might.
func changedMarkupShowsMore(t *testing.T, srv *server) {
	tour := startTour(t, srv, false)
	tour.Await(`!!(window.demo = document.querySelector("[data-component-id*=demo-banner]"))`, "true")
	assert.NotContains(t, tour.text(), "New to MLflow?")

	tour.Eval(`demo.after(Object.assign(document.createElement("button"), {textContent: "Something useful"}))`)
	assert.Contains(t, tour.text(), "Something useful")
	assert.NotContains(t, tour.text(), "Start Demo")

	tour.Eval(`demo.dataset.componentId = "renamed"`)
	tour.Click("button", "Start Demo")
	wait.Until(t, "the demo is refused", func() bool {
		return tour.site.count("POST /ajax-api/3.0/mlflow/demo/generate", http.StatusForbidden) == 1
	})
}
