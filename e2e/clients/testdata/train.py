"""Logs a run with a file and a trace, registers the file as a model, and downloads that."""

import sys
from pathlib import Path

import mlflow

name = sys.argv[1]
mlflow.set_experiment(name)
with mlflow.start_run() as run:
    mlflow.log_text("weights", "model/weights.txt")
    with mlflow.start_span("predict"):
        pass

client = mlflow.MlflowClient()
client.create_registered_model(name)
version = client.create_model_version(name, f"{run.info.artifact_uri}/model", run.info.run_id)
client.set_registered_model_alias(name, "champion", version.version)
folder = mlflow.artifacts.download_artifacts(f"models:/{name}@champion")
print("downloaded:", Path(folder, "weights.txt").read_text())
