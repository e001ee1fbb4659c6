//go:build slow

package ui_test

import (
	"testing"

	"github.com/mlgate/mlgate/e2e/rig"
)

func TestMLflow3StaticPrefix(t *testing.T) {
	startServer(t, rig.MLflowConfig{}, "/mlflow").run(t, scenario{"Journey", journeyAt(siteConfig{subPath: "/mlflow"})})
}

func TestMLflow2StaticPrefix(t *testing.T) {
	startServer(t, rig.MLflowConfig{Version: rig.MLflow2}, "/mlflow").run(t, scenario{"Journey", journeyAt(siteConfig{subPath: "/mlflow"})})
}
