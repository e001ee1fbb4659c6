package sdk_test

import "github.com/mlgate/mlgate/e2e/rig"

// statedDifferences returns the few steps that the gate refuses in other words than MLflow
// does, on purpose, each with the gate's exact answer.
func statedDifferences(config rig.MLflowConfig) map[string]any {
	const missing, invalid = "RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"
	// A write to a missing object must read the same as one to another namespace's, so the
	// gate answers both, in the words of MLflow's own lookup.
	differences := map[string]any{
		"traces: tag a missing one":           refusal(missing, "Trace with ID 'tr-<id>' not found."),
		"datasets: link a missing experiment": refusal(missing, "No Experiment with id=987654 exists"),
	}
	if !config.Workspaces && config.Version.AtLeast(3, 10) && !config.Version.AtLeast(3, 18) {
		differences["assessments: on a missing trace"] = refusal(missing, "Trace with ID 'tr-<id>' not found.")
	}
	if !config.Version.AtLeast(3, 4) {
		differences["traces: tag a missing one"] = refusal(missing, "Trace with request_id 'tr-<id>' not found.")
	}
	if !config.Version.AtLeast(3, 9) {
		// MLflow reads some odd spellings as numbers, so asking it would reveal which IDs exist.
		differences["experiments: get a malformed ID"] = refusal(invalid, "Invalid experiment ID '987654abc'. Experiment ID must be a valid integer.")
	}
	if !config.Workspaces && (config.Database == rig.MariaDB || config.Database == rig.MariaDBUnicode) {
		// The database fails on a tag that mlgate gives both models, so there is no such message to pass on.
		differences["models: rename to a taken name"] = refusal("RESOURCE_ALREADY_EXISTS", "Registered Model (name=model-1) already exists.")
	}
	return differences
}

func refusal(code, message string) map[string]any {
	return map[string]any{"error": "RestException", "code": code, "message": code + ": " + message}
}
