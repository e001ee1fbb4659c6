package rig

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
