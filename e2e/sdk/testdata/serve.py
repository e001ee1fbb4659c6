"""Loads what train.py made, and prints it."""

import json

import mlflow
import numpy

client = mlflow.MlflowClient()
champion = client.get_model_version_by_alias("churn", "champion")
model = mlflow.pyfunc.load_model("models:/churn@champion")
runs = mlflow.search_runs(experiment_names=["churn"], output_format="list")
seen = {
    "prediction": model.predict(numpy.array([[0]])).tolist(),
    "versions": len(client.search_model_versions("name = 'churn'")),
    "runs": [run.data.params["team"] for run in runs],
    "notes": mlflow.artifacts.load_text(f"runs:/{champion.run_id}/notes.txt"),
    "prompt": mlflow.genai.load_prompt("prompts:/welcome@latest").format(name="you"),
}
print(json.dumps(seen))
