"""Uses most of the SDK on an empty MLflow, and prints all that it saw as JSON.

Two servers that behave alike give the same output. Arguments, if any, choose sections.
SERVER_VERSION must hold the version of the server.
"""

import contextlib
import json
import sys

import evaluation
import mlflow
import prompts
import registry
import traces
import tracking
from transcript import Transcript

# Each has the first version that it runs on.
sections = {
    tracking.default_experiment: "2.22",
    tracking.experiments: "2.22",
    tracking.runs: "2.22",
    tracking.files: "2.22",
    registry.models: "2.22",
    registry.model_searches: "2.22",
    registry.versions: "2.22",
    prompts.prompts: "2.22",
    traces.traces: "2.22",
    tracking.logged_models: "3.1",
    prompts.links: "3.1",
    traces.assessments: "3.4",
    evaluation.datasets: "3.4",
    evaluation.scorers: "3.4",
    tracking.renamed_default_experiment: "2.22",
}

transcript = Transcript()
# The SDK prints links to its runs.
with contextlib.redirect_stdout(sys.stderr):
    for section, since in sections.items():
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            transcript.run(section, since, mlflow.MlflowClient())
json.dump(transcript.entries(), sys.stdout, indent=1, ensure_ascii=False)
