"""The steps around examples/publish, for the team that publishes and for another."""

import sys
import tempfile
from pathlib import Path

import mlflow
import pandas as pd
from sdk_steps import log_doubler, refused


def train():
    with mlflow.start_run():
        mlflow.register_model(log_doubler().model_uri, "doubler")


def evaluate():
    mlflow.set_workspace("catalog")
    model = mlflow.pyfunc.load_model("models:/doubler@latest-published")
    mlflow.set_workspace("team-b")
    with mlflow.start_run() as run:
        data = pd.DataFrame({"x": [1.0, 2.0], "y": [2.0, 5.0]})
        mlflow.models.evaluate(model, data, targets="y", model_type="regressor")
    assert round(mlflow.get_run(run.info.run_id).data.metrics["max_error"]) == 1


def tamper():
    mlflow.set_workspace("catalog")
    client = mlflow.MlflowClient()
    version = client.get_model_version("doubler", "1")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "MLmodel").write_text("swapped")
        try:
            client.log_model_artifacts(version.source.removeprefix("models:/"), folder)
        except Exception as e:
            assert "403" in str(e) or "PERMISSION_DENIED" in str(e), e
        else:
            raise AssertionError("the files were overwritten")
    with refused():
        client.set_registered_model_alias("doubler", "latest-published", "1")
    with refused():
        client.create_model_version("doubler", version.source)
    with refused():
        client.delete_model_version("doubler", "1")
    with refused():
        client.rename_registered_model("doubler", "mine")


{"train": train, "evaluate": evaluate, "tamper": tamper}[sys.argv[1]]()
