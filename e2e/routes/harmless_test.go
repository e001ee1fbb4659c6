package routes

import (
	"regexp"
	"strings"
)

// An excuse says why fields that look like references cannot reach another namespace.
// Read what MLflow does with a field before you add it.
type excuse struct {
	rows   *regexp.Regexp
	fields []string
	reason string
}

// in takes a pattern for the names of rows, and fields separated by spaces. A field that
// ends in a dot stands for all below it, and one that starts with a dot for any that ends so.
func in(rows, fields, reason string) *excuse {
	return &excuse{regexp.MustCompile(rows), strings.Fields(fields), reason}
}

func (e *excuse) entryFor(field string) string {
	for _, entry := range e.fields {
		if field == entry || strings.HasSuffix(entry, ".") && strings.HasPrefix(field, entry) ||
			strings.HasPrefix(entry, ".") && strings.HasSuffix(field, entry) {
			return entry
		}
	}
	return ""
}

func excuseFor(rowName, field string) *excuse {
	for _, e := range harmless {
		if e.entryFor(field) != "" && e.rows.MatchString(rowName) {
			return e
		}
	}
	return nil
}

// The gate refuses these root fields, which only repeat their input.
var graphQLEchoes = []string{"test", "testMutation"}

// The nested GraphQL fields that run code of their own, and what keeps each inside.
var graphQLResolvers = map[string]string{
	"MlflowRunExtension.experiment: MlflowExperiment":      "The run's own experiment, which the gate checks in the response.",
	"MlflowRunExtension.modelVersions: MlflowModelVersion": "Found among everyone's, so the gate drops those of others.",
	"MlflowMetricExtension.value: Float":                   "Turns NaN into null.",
}

var harmless = []*excuse{
	// Runs, logged models and the registry.
	in(`runs/log-(metric|parameter)$`, "key", "The name of a value of the run that was checked."),
	in(`mlflow/runs/`, "run_name dataset_name metrics.dataset_name", "Stored as text on the run that was checked."),
	in(`runs/log-inputs$`, "datasets.", "Found by name and digest within the run's experiment. "+
		"A known limit: versions before 3.10 look in every experiment (see runDatasetsAreShared)."),
	in(`runs/log-model$`, "model_json", "Appended to a tag of the run that was checked. MLflow follows nothing in it."),
	in(`create-promptlab-run$`, "model_route", "Stored as a parameter and in the run's files. The server never calls it."),
	in(`create-promptlab-run$`, "tags", "MLflow's handler fails on any tag, before it stores anything."),
	in(`(runs/search|2.0/mlflow/traces|traces/search|filter-correlation|traces/metrics)$`,
		"filter base_filter metric_name", "Narrows a search of the experiments that were checked."),
	in(`logged-models/search$`, "datasets. order_by.", "Narrows or orders a search of the experiments that were checked."),
	in(`^POST 2.0/mlflow/logged-models$`, "name", "A label, which need not be unique."),
	in(`registered-models/(create|update)$`, "deployment_job_id", "For Databricks. The handlers do not read it."),
	in(`registered-models/alias$`, "alias", "Looked up within the model that was checked."),
	in(`model-versions/create$`, "run_link", "Stored as text, and shown as a link."),
	in(`mpu/`, "path", "MLflow keeps only its last segment, as the name of a file in the folder that was checked."),
	in(`mpu/`, "upload_id parts.url", "The store takes an upload only with its key, which is in the folder that was checked."),

	// Traces.
	in(`link-prompts$`, "prompt_versions.name", "Stored as text beside the trace, and never looked up."),
	in(`^POST 3.0/mlflow/traces$`, "trace.spans.", "The handler reads only trace_info."),
	in(`mlflow/traces(/search)?$`, ".inference_table.full_table_name", "For Databricks. The SQL store takes only experiments."),
	in(`^POST 3.0/mlflow/traces$`, ".client_request_id .trace_metadata",
		"Stored as text. A run named in it only helps to filter the traces of an experiment that was checked."),
	in(`mlflow/traces($|/.*assessments)`, ".span_id .source.source_id .issue.issue_name", "Stored as text, and never looked up."),
	in(`mlflow/traces($|/.*assessments)`, ".metadata",
		"Stored as text. Deleting a run named in it deletes this assessment, which harms only who named it."),
	in(`/assessments/`, "assessment_id", "Looked up within the trace that was checked."),

	// What else belongs to an experiment or a dataset.
	in(`datasets/create$`, "source", "The handler does not read it."),
	in(`datasets/.*/records$`, "records", "Stored as data. A trace named as a record's source is never fetched."),
	in(`datasets/.*/records$`, "dataset_record_ids", "Deleted only within the dataset that was checked."),
	in(`mlflow/(scorers/(register|get|versions|delete)$|label-schemas/|review-queues/)`, "name", "Unique, and looked up, within the experiment that was checked."),
	in(`scorers/online-configs$`, "scorer_ids", "Cannot be looked up, so the configurations of other namespaces are dropped from the response."),
	in(`scorers/online-config$`, "filter_string", "Chooses among the traces of the experiment that was checked."),
	in(`review-queues/(list|items/remove|items/set-status)$`, "item_id item_ids", "Matched only against the items of the queue, or experiment, that was checked."),
	in(`mlflow/issues(/\{issue_id\})?$`, "name metadata", "Stored as text."),
	in(`issues/search$`, "name filter_string", "Narrows a search of the experiment that was checked, or of the workspace."),
	in(`3.0/jobs/search$`, "job_name params", "Narrows a list from which the jobs of other namespaces are dropped."),
	in(`prompt-optimization/jobs$`, "tags.key", "Repeated in the response, and not stored."),

	// Families that work only in workspaces.
	in(`mlflow/gateway/`, "name secret_name", "Unique, and looked up, within the workspace."),
	in(`mlflow/gateway/`, "provider model_name auth_config", "Says what to call outside MLflow, which guards its own network."),
	in(`gateway/endpoints/(set|delete)-tag$`, "key", "A tag of the endpoint that was checked. None is reserved."),
	in(`gateway/endpoints/bindings/`, "resource_id", "Stored as text beside an endpoint, and listed only in that endpoint's workspace."),
	in(` /gateway/`, "endpoint_name model", "An endpoint, looked up and cached within the workspace."),
	in(` /gateway/proxy/`, "path", "A path at the provider of the workspace's endpoint."),
	in(`mlflow/webhooks`, "name url", "A label, and an address outside MLflow, which guards its own network."),
	in(`mlflow/(mcp-servers|skills)`,
		"name organization alias server_alias endpoint_id key filter_string include_skill_identities skills.name",
		"Looked up within the workspace."),
	in(`mlflow/(mcp-servers|skills)`, "display_name icons.src url tools. server_json.", "Describes something outside MLflow, and is only stored."),
	in(`mlflow/mcp-servers`, "source", "Says where the description came from, and is only stored."),
	in(`mlflow/skills`, "source subpath skills.source skills.subpath",
		"A git, OCI or zip address that clients fetch. MLflow refuses its own schemes and local paths."),
}
