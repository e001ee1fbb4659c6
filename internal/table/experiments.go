package table

// The names of the rows that can make an experiment's ID change hands, or its name.
const (
	CreateExperiment = "POST 2.0/mlflow/experiments/create"
	UpdateExperiment = "POST 2.0/mlflow/experiments/update"
	DeleteExperiment = "POST 2.0/mlflow/experiments/delete"
)

var experimentRows = []Row{
	post("2.0/mlflow/experiments/create").needs(create, experiments).usingDefault().
		names(newName("name", Experiment), NewRef(Location, "artifact_location").optional(), newTags(Experiment)).having(PlacesFiles),
	get("2.0/mlflow/experiments/get").needs(read, experiments).
		names(theExperiment()).returns(experiment("experiment")).proving(),
	get("2.0/mlflow/experiments/get-by-name").needs(read, experiments).usingDefault().
		names(NewRef(ExperimentName, "experiment_name")).returns(experiment("experiment")).proving(),
	searchExperiments(get("2.0/mlflow/experiments/search")),
	searchExperiments(post("2.0/mlflow/experiments/search")),
	post("2.0/mlflow/experiments/update").needs(update, experiments).
		names(theExperiment(), newName("new_name", Experiment).optional()),
	post("2.0/mlflow/experiments/delete").needs(remove, experiments).names(theExperiment()).having(DiscardsFiles),
	// Restoring undoes what only a holder of delete can have done.
	post("2.0/mlflow/experiments/restore").needs(remove, experiments).names(theExperiment()),
	post("2.0/mlflow/experiments/set-experiment-tag").needs(update, experiments).
		names(theExperiment(), setTag(Experiment)),
	post("2.0/mlflow/experiments/delete-experiment-tag").needs(update, experiments).
		names(theExperiment(), deleteTag("key", Experiment)),

	post("2.0/mlflow/experiments/search-datasets").needs(list, experiments).names(experiment("experiment_ids[]")),
	post("2.0mlflow/experiments/search-datasets").
		refused("MLflow registers this twin with no slash, and does not implement it."),
}

func searchExperiments(r Row) Row {
	return r.needs(list, experiments).usingDefault().
		names(filter("filter", Experiment)).returns(experiment("experiments[]"))
}
