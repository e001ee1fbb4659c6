package ui_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

// An MLflow is slow to start and large, so each serves all its scenarios, and one runs at a time.

type scenario struct {
	name string
	run  func(*testing.T, *server)
}

func (s *server) run(t *testing.T, scenarios ...scenario) {
	for _, scenario := range scenarios {
		t.Run(scenario.name, func(t *testing.T) { scenario.run(t, s) })
	}
}

var (
	walk       = scenario{"ReadOnlyWalk", readOnlyWalk}
	twoTabs    = scenario{"TwoTabs", twoTabsKeepTheirNamespaces}
	underAPath = scenario{"PublicHostAndSubPath", journeyAt(siteConfig{host: "mlflow.example.test", subPath: "/tools/mlflow"})}
)

// Each scenario loads MLflow's scripts in a new browser, which is most of its cost. So the others have the tag "slow".
func TestMLflow3(t *testing.T) {
	startServer(t, rig.MLflowConfig{}, "").run(t, underAPath, walk, twoTabs)
}
