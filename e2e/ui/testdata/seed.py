"""Fill the namespace of each token in argv, and print what was made as a JSON list."""

import base64
import contextlib
import io
import json
import os
import re
import sys
from pathlib import Path
from tempfile import mkdtemp

import mlflow

IS_MLFLOW_3 = mlflow.__version__.startswith("3.")
PICTURE = base64.b64decode(  # One pixel.
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)


class Echo(mlflow.pyfunc.PythonModel):
    def predict(self, context, model_input: list[str], params=None):
        return model_input


def train(team, name, rate):
    with mlflow.start_run(run_name=name) as run:
        mlflow.log_param("learning_rate", rate)
        for step in range(3):
            mlflow.log_metric("loss", round(1 / (1 + 20 * rate * (step + 1)), 3), step=step)
        folder = Path(mkdtemp())
        (folder / "plot.png").write_bytes(PICTURE)
        (folder / "notes.txt").write_text(f"notes of {team}")
        mlflow.log_artifacts(str(folder))
    return run.info.run_id


def log_model(run_id):
    with mlflow.start_run(run_id=run_id):
        where = {"name" if IS_MLFLOW_3 else "artifact_path": "model"}
        return mlflow.pyfunc.log_model(python_model=Echo(), pip_requirements=["mlflow"], **where)


def train_by_default(team):
    """Return the link that the SDK prints for a run in the default experiment."""
    root = os.environ["MLFLOW_TRACKING_URI"]
    mlflow.set_tracking_uri(f"{root}/ns/{team}")
    mlflow.set_experiment(experiment_id="0")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        train(team, f"stray-{team}", 0.2)
    mlflow.set_tracking_uri(root)
    return re.findall(rf"{root}/(\S+/runs/\S+)", printed.getvalue())[0]


def seed(team):
    link = train_by_default(team)
    experiment = mlflow.set_experiment(experiment_id=mlflow.create_experiment(f"churn-{team}"))
    made = {
        "DefaultRunLink": link,
        "Experiment": experiment.experiment_id,
        "Run": train(team, f"baseline-{team}", 0.1),
        "OtherRun": train(team, f"tuned-{team}", 0.3),
    }
    model = log_model(made["Run"])
    unregistered = log_model(made["OtherRun"])
    mlflow.register_model(model.model_uri, f"classifier-{team}")
    prompts = mlflow.genai if IS_MLFLOW_3 else mlflow
    prompts.register_prompt(f"greeting-{team}", "Hello, {{name}}")
    with mlflow.start_span(f"answer-{team}") as span:
        span.set_inputs({"question": f"question of {team}"})
    made["Trace"] = span.request_id
    if IS_MLFLOW_3:
        from mlflow.genai.datasets import create_dataset
        from mlflow.genai.scorers import Guidelines

        mlflow.flush_trace_async_logging()
        dataset = create_dataset(f"questions-{team}", experiment_id=made["Experiment"])
        dataset.merge_records([{"inputs": {"question": f"record of {team}"}}])
        Guidelines(
            name=f"polite-{team}", guidelines="Be polite.", model="openai:/gpt-4o"
        ).register()
        made |= {"LoggedModel": unregistered.model_id, "Dataset": dataset.dataset_id}
    return made


results = []
with contextlib.redirect_stdout(sys.stderr):
    for argument in sys.argv[1:]:
        team, os.environ["MLFLOW_TRACKING_TOKEN"] = argument.split("=", 1)
        results.append(seed(team))
print(json.dumps(results))
