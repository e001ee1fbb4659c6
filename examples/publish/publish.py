"""Publish a model from the current namespace to a shared one.

    MLFLOW_WORKSPACE=team-a python publish.py models:/churn@champion catalog churn

No reference crosses namespaces, so this copies the files: it downloads the model, logs it
again in the catalog, and registers it there with the alias "latest-published".
"""

import sys
import tempfile
from pathlib import Path

import mlflow
import yaml


def publish(model_uri: str, catalog: str, name: str) -> str:
    """Copy a model into the namespace catalog, and return its new version."""
    with tempfile.TemporaryDirectory() as folder:
        files = Path(mlflow.artifacts.download_artifacts(model_uri, dst_path=folder))
        forget_origin(files)

        mlflow.set_workspace(catalog)
        client = mlflow.MlflowClient()
        # In a catalog only an experiment's maker may add to it, so each model has its own.
        experiment = mlflow.set_experiment(f"published/{name}")
        logged = client.create_logged_model(experiment.experiment_id, name=name)
        client.log_model_artifacts(logged.model_id, str(files))
        client.finalize_logged_model(logged.model_id, "READY")

    version = str(mlflow.register_model(f"models:/{logged.model_id}", name).version)
    client.set_registered_model_alias(name, "latest-published", version)
    return version


def forget_origin(files: Path) -> None:
    """Drop the IDs of the first namespace, which would break mlflow.evaluate for others."""
    description = files / "MLmodel"
    model = yaml.safe_load(description.read_text(encoding="utf-8"))
    for key in ("model_id", "run_id"):
        model.pop(key, None)
    description.write_text(yaml.safe_dump(model), encoding="utf-8")
    (files / "registered_model_meta").unlink(missing_ok=True)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    print("Published version", publish(*sys.argv[1:]))
