"""Fills an MLflow as a team did before there was a gate. Prints what read.py needs."""

import json

import mlflow
from mlflow.genai.datasets import create_dataset


class Doubler(mlflow.pyfunc.PythonModel):
    def predict(self, context, model_input, params=None):
        return [2 * x for x in model_input]


client = mlflow.MlflowClient()
with mlflow.start_run() as stray:
    mlflow.log_text("in experiment 0", "note.txt")

experiment = mlflow.set_experiment("/Shared/churn")
with mlflow.start_run() as run:
    mlflow.log_metric("auc", 0.75)
    mlflow.log_text("old notes", "note.txt")
    model = mlflow.pyfunc.log_model(
        name="model", python_model=Doubler(), registered_model_name="churn", pip_requirements=[]
    )
client.create_model_version("churn", model.model_uri, model_id=model.model_id)
client.set_registered_model_alias("churn", "champion", "1")
client.copy_model_version("models:/churn/1", "churn's copy")

with mlflow.start_span("old span") as span:
    span.set_inputs({"question": "why"})
mlflow.flush_trace_async_logging()

mlflow.genai.register_prompt("greeting", "Hello, {{name}}")
mlflow.genai.set_prompt_alias("greeting", "live", 1)
dataset = create_dataset("questions", experiment_id=experiment.experiment_id)
dataset.merge_records([{"inputs": {"question": "why"}}])

print(
    json.dumps(
        {
            "experiment": experiment.experiment_id,
            "run": run.info.run_id,
            "stray": stray.info.run_id,
            "model": model.model_id,
            "trace": span.trace_id,
            "dataset": dataset.dataset_id,
        }
    )
)
