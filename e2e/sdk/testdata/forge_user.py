"""Creates a run under another user's name, then tries each way of changing its user."""

import contextlib
import sys

import mlflow
from mlflow.entities import RunTag
from mlflow.exceptions import RestException

keys = ["mlflow.user", "descope.user_id", "descope.username", "descope.email", "descope.roles"]
client = mlflow.MlflowClient()
mlflow.set_experiment(sys.argv[1])
with mlflow.start_run(tags=dict.fromkeys(keys, "forged") | {"honest": "kept"}) as run:
    # The gate may refuse these or replace their values. What counts is what is stored.
    for key in keys:
        with contextlib.suppress(RestException):
            client.delete_tag(run.info.run_id, key)
        with contextlib.suppress(RestException):
            client.set_tag(run.info.run_id, key, "forged")
        with contextlib.suppress(RestException):
            client.log_batch(run.info.run_id, tags=[RunTag(key, "forged")])
