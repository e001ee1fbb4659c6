package table

var runRows = []Row{
	post("2.0/mlflow/runs/create").needs(update, experiments).
		names(theExperiment().ifAbsent(DefaultExperiment), runUser(), newTags(Run)).reveals(run("run.info")),
	// MLflow's handler fails on any tag, so the gate adds none.
	post("2.0/mlflow/runs/create-promptlab-run").needs(update, experiments).names(theExperiment(), runUser()).having(WritesNewRun),
	get("2.0/mlflow/runs/get").needs(read, experiments).names(theRun()).proving(),
	post("2.0/mlflow/runs/search").needs(list, experiments).
		names(experiment("experiment_ids[]").ifAbsent(Nothing)).reveals(run("runs[].info")),
	post("2.0/mlflow/runs/update").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/delete").needs(update, experiments).names(theRun()).having(DiscardsFiles),
	post("2.0/mlflow/runs/restore").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/set-tag").needs(update, experiments).names(theRun(), setTag(Run)),
	post("2.0/mlflow/runs/delete-tag").needs(update, experiments).names(theRun(), deleteTag("key", Run)),

	post("2.0/mlflow/runs/log-metric").needs(update, experiments).
		names(theRun(), loggedModel("model_id").optional().as(update)),
	post("2.0/mlflow/runs/log-parameter").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/log-batch").needs(update, experiments).names(
		theRun(), loggedModel("metrics[].model_id").optional().as(update),
		linkedRun("metrics[].run_id"), tags("tags", Run)),
	post("2.0/mlflow/runs/log-model").needs(update, experiments).names(theRun()),
	post("2.0/mlflow/runs/log-inputs").needs(update, experiments).
		names(theRun(), loggedModel("models[].model_id").optional().mayDangle()),
	post("2.0/mlflow/runs/outputs").needs(update, experiments).
		names(theRun(), loggedModel("models[].model_id").optional().mayDangle()),

	get("2.0/mlflow/metrics/get-history").needs(read, experiments).names(theRun()),
	get("2.0/mlflow/metrics/get-history-bulk").needs(read, experiments).names(run("run_id[]")),
	get("2.0/mlflow/metrics/get-history-bulk-interval").needs(read, experiments).names(run("run_ids[]")),
}

func runUser() Ref { return NewRef(RunUser, "user_id").optional() }
