"""Reads what fill.py made, by its old names: as its owner, and then as another team."""

import json
import os
import sys

import mlflow
from mlflow.artifacts import load_text
from mlflow.exceptions import MlflowException
from mlflow.genai.datasets import get_dataset, search_datasets

old = json.loads(sys.argv[1])
client = mlflow.MlflowClient()


def prompt():
    return mlflow.genai.load_prompt("prompts:/greeting@live", cache_ttl_seconds=0)


def predict(uri):
    return mlflow.pyfunc.load_model(uri).predict([21])


reads = {
    "alias": (lambda: predict("models:/churn@champion"), [42]),
    "copy": (lambda: predict("models:/churn's copy/1"), [42]),
    "source": (lambda: client.get_model_version("churn's copy", "1").source, "models:/churn/1"),
    "logged model's versions": (
        lambda: (
            {
                v["name"]
                for v in json.loads(
                    client.get_logged_model(old["model"]).tags["mlflow.modelVersions"]
                )
            }
            >= {"churn"}
        ),
        True,
    ),
    "experiment": (lambda: client.get_experiment(old["experiment"]).name, "/Shared/churn"),
    "run": (lambda: client.get_run(old["run"]).data.metrics, {"auc": 0.75}),
    "file": (lambda: load_text(f"runs:/{old['run']}/note.txt"), "old notes"),
    "file in 0": (lambda: load_text(f"runs:/{old['stray']}/note.txt"), "in experiment 0"),
    "trace": (lambda: client.get_trace(old["trace"]).data.spans[0].inputs, {"question": "why"}),
    "prompt": (lambda: prompt().format(name="you"), "Hello, you"),
    "dataset by ID": (lambda: get_dataset(dataset_id=old["dataset"]).name, "questions"),
    "dataset by name": (lambda: len(get_dataset(name="questions").to_df()), 1),
}
searches = {
    "experiment by name": (lambda: client.search_experiments(filter_string="name LIKE '/S%'"), 1),
    "runs of 0": (lambda: client.search_runs(["0"]), 1),
    "models": (client.search_registered_models, 2),
    "versions": (client.search_model_versions, 3),
    "prompts": (lambda: list(client.search_prompts()), 1),
    "datasets": (search_datasets, 1),
}
wrong = []


def attempt(read):
    try:
        return read()
    except MlflowException as error:
        return error


for name, (read, want) in reads.items():
    if (got := attempt(read)) != want:
        wrong.append(f"the owner's {name} is {got!r}")
for name, (search, want) in searches.items():
    if len(got := search()) != want:
        wrong.append(f"the owner's {name} are {got!r}")

os.environ["MLFLOW_TRACKING_TOKEN"] = sys.argv[2]
for name, (read, _) in reads.items():
    if not isinstance(got := attempt(read), MlflowException):
        wrong.append(f"the other team's {name} is {got!r}")
for name, (search, _) in searches.items():
    if got := search():
        wrong.append(f"the other team's {name} are {got!r}")

sys.exit("\n".join(wrong) or None)
