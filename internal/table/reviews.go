package table

// Issues, label schemas and review queues each belong to an experiment.
var reviewRows = []Row{
	post("3.0/mlflow/issues").needs(update, experiments).
		names(theExperiment(), linkedRun("source_run_id"), NewRef(Issue, "issue_id").optional().mayBeNew()),
	get("3.0/mlflow/issues/{issue_id}").needs(read, experiments).names(NewRef(Issue, "{issue_id}")),
	patch("3.0/mlflow/issues/{issue_id}").needs(update, experiments).names(NewRef(Issue, "{issue_id}")),
	post("3.0/mlflow/issues/search").needs(list, experiments).showingDefault().names(theExperiment().ifAbsent(Everything)),
	post("3.0/mlflow/issues/invoke").needs(update, experiments).names(
		theExperiment(), trace("trace_ids[]").as(update),
		llmSetting("secret_id"), llmSetting("endpoint_name"), llmSetting("provider"), llmSetting("model")),
	post("3.0/mlflow/issues/schedule/state").needs(update, experiments).names(theExperiment()),

	post("3.0/mlflow/label-schemas/create").needs(update, experiments).names(theExperiment()),
	get("3.0/mlflow/label-schemas/get").needs(read, experiments).names(labelSchema("schema_id")),
	get("3.0/mlflow/label-schemas/get-by-name").needs(read, experiments).names(theExperiment()),
	get("3.0/mlflow/label-schemas/list").needs(list, experiments).names(theExperiment()),
	patch("3.0/mlflow/label-schemas/update").needs(update, experiments).names(labelSchema("schema_id")),
	del("3.0/mlflow/label-schemas/delete").needs(update, experiments).names(labelSchema("schema_id").idempotent()),

	post("3.0/mlflow/review-queues/create").needs(update, experiments).
		names(theExperiment(), labelSchema("schema_ids[]").optional()),
	post("3.0/mlflow/review-queues/get-or-create-user").needs(update, experiments).names(theExperiment()),
	get("3.0/mlflow/review-queues/get").needs(read, experiments).names(theQueue()),
	get("3.0/mlflow/review-queues/get-by-name").needs(read, experiments).names(theExperiment()),
	get("3.0/mlflow/review-queues/list").needs(list, experiments).names(theExperiment()),
	post("3.0/mlflow/review-queues/update").needs(update, experiments).
		names(theQueue(), labelSchema("schema_ids[]").optional()),
	post("3.0/mlflow/review-queues/delete").needs(update, experiments).names(theQueue().idempotent()),
	post("3.0/mlflow/review-queues/items/add").needs(update, experiments).names(theQueue(), trace("item_ids[]")),
	post("3.0/mlflow/review-queues/items/remove").needs(update, experiments).names(theQueue()),
	get("3.0/mlflow/review-queues/items/list").needs(list, experiments).names(theQueue()),
	post("3.0/mlflow/review-queues/items/set-status").needs(update, experiments).names(theQueue()),
}

func labelSchema(field string) Ref { return NewRef(LabelSchema, field) }
func theQueue() Ref                { return NewRef(ReviewQueue, "queue_id") }
func llmSetting(field string) Ref  { return NewRef(LLMSetting, field).optional() }
