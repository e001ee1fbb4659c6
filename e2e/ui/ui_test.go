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
	journey     = scenario{"Journey", journeyAt(siteConfig{})}
	walk        = scenario{"ReadOnlyWalk", readOnlyWalk}
	twoTabs     = scenario{"TwoTabs", twoTabsKeepTheirNamespaces}
	landing     = scenario{"Landing", addressesLand}
	catalog     = scenario{"PublicCatalog", publicCatalog}
	underAPath  = scenario{"PublicHostAndSubPath", journeyAt(siteConfig{host: "mlflow.example.test", subPath: "/tools/mlflow"})}
	expiredTabs = scenario{"ExpiredTabs", expiredTabsLeadToOneLogin}
	deadEnds    = scenario{"NoDeadEnds", noDeadEnds(false)}
	inATrace    = scenario{"NoDeadEndsInATrace", noDeadEndsInATrace}
	experiment0 = scenario{"DefaultExperiment", defaultExperimentOpens}
)

func TestMLflow3(t *testing.T) {
	startServer(t, rig.MLflowConfig{}, "").run(t, underAPath, walk, twoTabs, landing, catalog, expiredTabs,
		deadEnds, inATrace, experiment0,
		scenario{"Judges", judgesWorkWithoutTheGateway},
		scenario{"ChangedMarkup", changedMarkupShowsMore},
		scenario{"RefusedPages", refusedPagesAreReadable},
		scenario{"OneListing", openingListsNamespacesOnce})
}

func TestMLflow3Workspaces(t *testing.T) {
	startServer(t, rig.MLflowConfig{Workspaces: true}, "").run(t, journey, walk, scenario{"AllowedFeatures", allowedFeaturesShow})
}

func TestMLflow2(t *testing.T) {
	startServer(t, rig.MLflowConfig{Version: rig.MLflow2}, "").run(t, underAPath, walk, twoTabs, landing, catalog,
		scenario{"TrackingURIUnderAPath", trackingURIsLeadToTheUI(siteConfig{subPath: "/tools/mlflow"})},
		scenario{"Settling", settleWaitsForABusyPage},
		scenario{"Switcher", ourSwitcherSearches},
		scenario{"Renewal", tabsRenewOnce},
		scenario{"TwoLogins", twoTabsSignInAtOnce},
		scenario{"TrustedHeaders", trustedHeadersNeedNoLogin},
		scenario{"TokenInStorage", tokenInStorage})
}
