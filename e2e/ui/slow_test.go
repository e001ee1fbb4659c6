//go:build slow

package ui_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

var (
	deadEnds             = scenario{"NoDeadEnds", noDeadEnds(false)}
	landing              = scenario{"Landing", addressesLand}
	catalog              = scenario{"PublicCatalog", publicCatalog}
	inATrace             = scenario{"NoDeadEndsInATrace", noDeadEndsInATrace}
	experiment0          = scenario{"DefaultExperiment", defaultExperimentOpens}
	trackingURI          = scenario{"TrackingURI", trackingURIsLeadToTheUI(siteConfig{})}
	underTheStaticPrefix = []scenario{
		{"Journey", journeyAt(siteConfig{subPath: "/mlflow"})},
		{"TrackingURI", trackingURIsLeadToTheUI(siteConfig{subPath: "/mlflow"})},
	}
)

func TestMLflow3Pages(t *testing.T) {
	startServer(t, rig.MLflowConfig{}, "").run(t, landing, catalog, deadEnds, inATrace, experiment0,
		scenario{"ExpiredTabs", expiredTabsLeadToOneLogin},
		scenario{"Judges", judgesWorkWithoutTheGateway},
		scenario{"ChangedMarkup", changedMarkupShowsMore},
		scenario{"RefusedPages", refusedPagesAreReadable},
		scenario{"OneListing", openingListsNamespacesOnce})
}

func TestMLflow3Workspaces(t *testing.T) {
	startServer(t, rig.MLflowConfig{Workspaces: true}, "").run(t, scenario{"Journey", journeyAt(siteConfig{})}, walk,
		scenario{"AllowedFeatures", allowedFeaturesShow})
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

func TestMLflow3StaticPrefix(t *testing.T) {
	startServer(t, rig.MLflowConfig{}, "/mlflow").run(t, underTheStaticPrefix...)
}

func TestMLflow2StaticPrefix(t *testing.T) {
	startServer(t, rig.MLflowConfig{Version: rig.MLflow2}, "/mlflow").run(t, underTheStaticPrefix...)
}

func TestMLflow3WorkspacesTours(t *testing.T) {
	startServer(t, rig.MLflowConfig{Workspaces: true}, "").run(t, deadEnds, inATrace, trackingURI, experiment0,
		scenario{"NoDeadEndsWithWebhooks", noDeadEnds(true)})
}

func TestMLflow2Tours(t *testing.T) {
	startServer(t, rig.MLflowConfig{Version: rig.MLflow2}, "").run(t, deadEnds, trackingURI, experiment0)
}
