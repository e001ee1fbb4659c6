"""Records a trace in each namespace in turn, and leaves exporting them to the SDK's threads."""

import sys

import mlflow

experiment, *namespaces = sys.argv[1:]
for namespace in namespaces:
    mlflow.set_workspace(namespace)
    mlflow.set_experiment(experiment)
    with mlflow.start_span(f"made in {namespace}"), mlflow.start_span("step"):
        pass
