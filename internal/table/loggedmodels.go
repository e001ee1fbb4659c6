package table

var loggedModelRows = []Row{
	post("2.0/mlflow/logged-models").needs(update, experiments).
		names(theExperiment(), linkedRun("source_run_id"), newTags(LoggedModel)).returns(loggedModel("model")).having(AddsLoggedModel),
	post("2.0/mlflow/logged-models/search").needs(list, experiments).
		names(experiment("experiment_ids[]"), filter("filter", LoggedModel)).returns(loggedModel("models[]")),
	get("2.0/mlflow/logged-models/{model_id}").needs(read, experiments).
		names(theLoggedModel()).returns(loggedModel("model")).proving(),
	patch("2.0/mlflow/logged-models/{model_id}").needs(update, experiments).
		names(theLoggedModel()).returns(loggedModel("model")),
	del("2.0/mlflow/logged-models/{model_id}").needs(update, experiments).names(theLoggedModel()).having(DiscardsFiles),
	post("2.0/mlflow/logged-models/{model_id}/params").needs(update, experiments).names(theLoggedModel()),
	// Registering a model ends by listing the new version in a tag of the logged model, so
	// the tags settle which of the two permissions is needed.
	patch("2.0/mlflow/logged-models/{model_id}/tags").needs(update, experiments, models).
		names(theLoggedModel().as(read).altered(), tags("tags", LoggedModel)).returns(loggedModel("model")),
	del("2.0/mlflow/logged-models/{model_id}/tags/{tag_key}").needs(update, experiments).
		names(theLoggedModel(), deleteTag("{tag_key}", LoggedModel)),
	get("2.0/mlflow/logged-models/{model_id}/artifacts/directories").needs(read, experiments).
		names(theLoggedModel(), relativePath("artifact_directory_path")),
	get("2.0/mlflow/logged-models/{model_id}/artifacts/files").needs(read, experiments).streamed().
		names(theLoggedModel(), relativePath("artifact_file_path")),
}

func theLoggedModel() Ref { return loggedModel("{model_id}") }
