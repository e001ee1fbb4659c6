//go:build slow

package ui_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

var (
	trackingURI          = scenario{"TrackingURI", trackingURIsLeadToTheUI(siteConfig{})}
	underTheStaticPrefix = []scenario{
		{"Journey", journeyAt(siteConfig{subPath: "/mlflow"})},
		{"TrackingURI", trackingURIsLeadToTheUI(siteConfig{subPath: "/mlflow"})},
	}
)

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
