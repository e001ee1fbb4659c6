package table

var runRows = []Row{
	createRun(post("2.0/mlflow/runs/create")),
	createRun(post("2.0/mlflow/runs/create-promptlab-run")),
	get("2.0/mlflow/runs/get").needs(read, experiments).names(theRun()),
	post("2.0/mlflow/runs/search").needs(list, experiments).names(experiment("experiment_ids[]").ifAbsent(Nothing)),
	post("2.0/mlflow/runs/update").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/delete").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/restore").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/set-tag").needs(update, experiments).names(theRun(), setTag(Run)),
	post("2.0/mlflow/runs/delete-tag").needs(update, experiments).names(theRun(), deleteTag("key", Run)),

	post("2.0/mlflow/runs/log-metric").needs(update, experiments).
		names(theRun(), loggedModel("model_id").optional().as(update)),
	post("2.0/mlflow/runs/log-parameter").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/log-batch").needs(update, experiments).names(
		theRun(), loggedModel("metrics[].model_id").optional().as(update),
		run("metrics[].run_id").optional(), tags("tags", Run)),
	post("2.0/mlflow/runs/log-model").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/log-inputs").needs(update, experiments).
		names(theRun(), loggedModel("models[].model_id").optional()),
	post("2.0/mlflow/runs/outputs").needs(update, experiments).
		names(theRun(), loggedModel("models[].model_id").optional()),

	get("2.0/mlflow/metrics/get-history").needs(read, experiments).names(theRun()),
	get("2.0/mlflow/metrics/get-history-bulk").needs(read, experiments).names(run("run_id[]")),
	get("2.0/mlflow/metrics/get-history-bulk-interval").needs(read, experiments).names(run("run_ids[]")),
}

func createRun(r Row) Row {
	return r.needs(update, experiments).names(
		theExperiment().ifAbsent(DefaultExperiment), NewRef(RunUser, "user_id").optional(), newTags(Run))
}
