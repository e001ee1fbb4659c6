package rig

import "github.com/mlgate/mlgate/internal/devenv/mlflowserver"

// Matrix returns what "make test" runs a test on, and then what "make test-all" repeats it on.
func Matrix[T any](first T, repeats ...T) []T {
	if !Slow {
		repeats = nil
	}
	return append([]T{first}, repeats...)
}

// DatabaseMatrix returns the servers on which "make test-all" repeats the tests of isolation:
// each database server in both isolation modes, and MLflow 2 on one of them. All use S3.
func DatabaseMatrix() []MLflowConfig {
	var configs []MLflowConfig
	for _, database := range []Database{MariaDB, MariaDBUnicode, PostgreSQL} {
		for _, workspaces := range []bool{false, true} {
			configs = append(configs, MLflowConfig{Version: MLflow3, Database: database, Workspaces: workspaces, S3: true})
		}
	}
	return append(configs, MLflowConfig{Version: MLflow2, Database: MariaDB, S3: true})
}

// MLflowsBetween returns the versions without a name of their own, oldest first. Their
// environments have no drivers for a database server or S3, and no pip.
func MLflowsBetween() []MLflowVersion { return mlflowserver.Between() }

// VersionMatrix returns each of [MLflowsBetween] on SQLite, in each isolation mode that it has.
func VersionMatrix() []MLflowConfig {
	var configs []MLflowConfig
	for _, version := range MLflowsBetween() {
		configs = append(configs, MLflowConfig{Version: version})
		if version.HasWorkspaces() {
			configs = append(configs, MLflowConfig{Version: version, Workspaces: true})
		}
	}
	return configs
}
