"""Do one thing to the files at each URI, with the stock SDK."""

import sys
from pathlib import Path

import mlflow
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

action, *uris = sys.argv[1:]
for uri in uris:
    if action == "delete":
        get_artifact_repository(uri).delete_artifacts()
    else:
        print((Path(mlflow.artifacts.download_artifacts(uri)) / "weights").read_text())
