"""Uses most of the SDK on an empty MLflow, and prints all that it saw as JSON.

Two servers that behave alike give the same output. Arguments, if any, choose sections.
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
from transcript import MLFLOW_3, Transcript

sections = [
    tracking.default_experiment,
    tracking.experiments,
    tracking.runs,
    tracking.files,
    registry.models,
    registry.model_searches,
    registry.versions,
    prompts.prompts,
    traces.traces,
]
if MLFLOW_3:
    sections += [
        tracking.logged_models,
        prompts.links,
        traces.assessments,
        evaluation.datasets,
        evaluation.scorers,
    ]
sections.append(tracking.renamed_default_experiment)

transcript = Transcript()
# The SDK prints links to its runs.
with contextlib.redirect_stdout(sys.stderr):
    for section in sections:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            transcript.run(section, mlflow.MlflowClient())
json.dump(transcript.entries(), sys.stdout, indent=1, ensure_ascii=False)
