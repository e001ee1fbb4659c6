"""Keeps one run open, and logs a step for each line of input."""

import sys

import mlflow

mlflow.set_experiment("replicas")
with mlflow.start_run() as run:
    for step, _ in enumerate(sys.stdin):
        mlflow.log_metric("loss", 1 / (step + 1), step=step)
        print("logged", step)

client = mlflow.MlflowClient()
steps = len(client.get_metric_history(run.info.run_id, "loss"))
info = client.get_run(run.info.run_id).info
print(info.status, "with", steps, "steps by", info.user_id)
