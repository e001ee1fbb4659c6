package table

import "github.com/mlgate/mlgate/access"

var artifactRows = []Row{
	get("2.0/mlflow/artifacts/list").needs(read, experiments).names(theRun(), relativePath("path")),
	get("/get-artifact").needs(read, experiments).streamed().names(theRun(), relativePath("path")),
	post("2.0/mlflow/upload-artifact").needs(update, experiments).streamed().names(theRun(), relativePath("path")).having(WritesBelow),
	post("2.0/mlflow/artifacts/presigned-download-url").needs(read, experiments).names(theRun(), relativePath("path")),
	post("2.0/mlflow/artifacts/presigned-upload-url").needs(update, experiments).
		names(theRun().optional(), loggedModel("model_id").optional().as(update), relativePath("path")).having(WritesBelow),

	// Whoever may get a model may read the files of its versions. In a workspace, the store also holds the files of skills.
	get("2.0/mlflow-artifacts/artifacts").needs(read, experiments, models, access.Skills).
		names(NewRef(ArtifactPath, "path").optional()),
	get("2.0/mlflow-artifacts/artifacts/{artifact_path...}").needs(read, experiments, models, access.Skills).streamed().
		names(artifactPath()),
	get("2.0/mlflow-artifacts/presigned/{artifact_path...}").needs(read, experiments, models, access.Skills).names(artifactPath()),
	put("2.0/mlflow-artifacts/artifacts/{artifact_path...}").needs(update, experiments).streamed().names(artifactPath()).having(WritesPath),
	del("2.0/mlflow-artifacts/artifacts/{artifact_path...}").needs(update, experiments).names(artifactPath()).having(DeletesPath),
	post("2.0/mlflow-artifacts/mpu/create/{artifact_path...}").needs(update, experiments).names(artifactPath()).having(WritesParts),
	post("2.0/mlflow-artifacts/mpu/complete/{artifact_path...}").needs(update, experiments).names(artifactPath()).having(WritesParts),
	post("2.0/mlflow-artifacts/mpu/abort/{artifact_path...}").needs(update, experiments).names(artifactPath()),
}

func artifactPath() Ref { return NewRef(ArtifactPath, "{artifact_path}") }
