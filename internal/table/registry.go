package table

import "github.com/mlgate/mlgate/access"

// The names of the rows that rename and search for models or prompts, and that say where a version's files are.
const (
	RenameModel  = "POST 2.0/mlflow/registered-models/rename"
	SearchModels = "GET 2.0/mlflow/registered-models/search"
	DownloadURI  = "GET 2.0/mlflow/model-versions/get-download-uri"
)

// A prompt is a registered model with a tag, so these routes serve both resources.
var registryRows = []Row{
	// The SDK adds a version only after hearing that the name is taken, so those who may
	// update but not create get as far as that answer.
	post("2.0/mlflow/registered-models/create").needs(create, models, prompts).orAdmits(update, models, prompts).
		names(NewRef(NewModel, "name"), newTags(Model)).returns(model("registered_model")),
	get("2.0/mlflow/registered-models/search").needs(list, models, prompts).
		names(filter("filter", Model)).returns(model("registered_models[]")),
	onModel(get("2.0/mlflow/registered-models/get"), read).returns(model("registered_model")).proving(),
	onModel(patch("2.0/mlflow/registered-models/update"), update).returns(model("registered_model")),
	onModel(post("2.0/mlflow/registered-models/rename"), update, newName("new_name", Model)).having(RemovesModel).
		returns(model("registered_model")),
	onModel(del("2.0/mlflow/registered-models/delete"), remove).having(RemovesModel),
	onModel(post("2.0/mlflow/registered-models/set-tag"), update, setTag(Model)),
	onModel(del("2.0/mlflow/registered-models/delete-tag"), update, deleteTag("key", Model)),
	onModel(get("2.0/mlflow/registered-models/get-latest-versions"), read).returns(version("model_versions[]")),
	onModel(post("2.0/mlflow/registered-models/get-latest-versions"), read).returns(version("model_versions[]")),
	onModel(get("2.0/mlflow/registered-models/alias"), read).returns(version("model_version")).proving(),
	onModel(post("2.0/mlflow/registered-models/alias"), update).having(SetsAlias),
	onModel(del("2.0/mlflow/registered-models/alias"), update).having(RemovesAlias),

	// MLflow notes the new version in a tag of the logged model.
	onModel(post("2.0/mlflow/model-versions/create"), update,
		linkedRun("run_id"), loggedModel("model_id").optional().altered(), NewRef(Source, "source"), newTags(Version)).
		returns(version("model_version")),
	get("2.0/mlflow/model-versions/search").needs(list, models, prompts).
		names(filter("filter", Version)).returns(version("model_versions[]")),
	onModel(get("2.0/mlflow/model-versions/get"), read).returns(version("model_version")).proving(),
	onModel(patch("2.0/mlflow/model-versions/update"), update).returns(version("model_version")),
	onModel(post("2.0/mlflow/model-versions/transition-stage"), update).having(SetsStage).returns(version("model_version")),
	onModel(del("2.0/mlflow/model-versions/delete"), update).having(RemovesVersion),
	onModel(post("2.0/mlflow/model-versions/set-tag"), update, setTag(Version)).having(EditsVersionTag),
	onModel(del("2.0/mlflow/model-versions/delete-tag"), update, deleteTag("key", Version)).having(EditsVersionTag),
	onModel(get("2.0/mlflow/model-versions/get-download-uri"), read).returns(NewRef(Source, "artifact_uri")),
	onModel(get("/model-versions/get-artifact"), read, relativePath("path"), NewRef(StoredVersion, "version")).streamed(),
}

// onModel is a route about the model or prompt in the field "name".
func onModel(r Row, verb access.Verb, more ...Ref) Row {
	return r.needs(verb, models, prompts).names(append([]Ref{model("name")}, more...)...)
}
