"""Registers models as their team, and loads one as each guest."""

import os
import sys

import mlflow
import numpy as np
from mlflow.exceptions import MlflowException
from sklearn.linear_model import LinearRegression

client = mlflow.MlflowClient()
IS_2 = mlflow.__version__.startswith("2.")


def log(folder, factor, name=None):
    model = LinearRegression().fit([[0], [1]], [0, factor])
    where = {"artifact_path" if IS_2 else "name": folder}
    mlflow.sklearn.log_model(model, registered_model_name=name, pip_requirements=[], **where)


def seed():
    mlflow.set_experiment("training")
    with mlflow.start_run() as run:
        mlflow.log_text("private", "data.txt")
        mlflow.log_text("private", "model-notes/notes.txt")
        log("model", 1, "churn")
        log("other", 9, "fraud")
        log("unregistered", 2)
        log("candidate", 3, "candidates")
    run_id = run.info.run_id
    client.create_model_version("churn", f"runs:/{run_id}/unregistered", run_id)
    client.copy_model_version("models:/candidates/1", "churn")
    client.set_registered_model_alias("churn", "champion", "1")
    client.register_prompt("greeting", "Hello")


def predict(uri):
    return round(mlflow.pyfunc.load_model(uri).predict(np.array([[1]]))[0])


def fails(call, *args):
    try:
        call(*args)
    except MlflowException as error:
        return error.error_code
    raise AssertionError(f"{call.__name__}{args} succeeded")


def load():
    uris = ["@champion", "/1", "/2", "/3", "/latest"]
    assert [predict("models:/churn" + uri) for uri in uris] == [1, 1, 2, 3, 3]
    assert [m.name for m in client.search_registered_models()] == ["churn"]
    assert [v.name for v in client.search_model_versions()] == ["churn"] * 3
    assert client.search_experiments() == []
    assert fails(predict, "models:/fraud/1") == "RESOURCE_DOES_NOT_EXIST"
    assert fails(client.set_registered_model_alias, "churn", "mine", "1") == "PERMISSION_DENIED"


def refused():
    assert fails(predict, "models:/churn@champion") == "PERMISSION_DENIED"


for token in os.environ["TOKENS"].split():
    os.environ["MLFLOW_TRACKING_TOKEN"] = token
    globals()[sys.argv[1]]()
