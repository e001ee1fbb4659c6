"""Log a metric and a file, read both back, and print the run's ID."""

import mlflow

client = mlflow.MlflowClient()
run_id = client.create_run("0").info.run_id
client.log_metric(run_id, "m", 1)
client.log_text(run_id, "hello", "a b/c.txt")
run = client.get_run(run_id)
assert run.data.metrics == {"m": 1}
assert mlflow.artifacts.load_text(f"{run.info.artifact_uri}/a b/c.txt") == "hello"
print(run_id)
