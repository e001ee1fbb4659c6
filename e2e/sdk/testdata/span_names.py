"""Prints the names of the spans in each experiment given as NAMESPACE/ID."""

import json
import sys

import mlflow

names = []
for place in sys.argv[1:]:
    namespace, experiment_id = place.split("/")
    mlflow.set_workspace(namespace)
    traces = mlflow.search_traces(locations=[experiment_id], return_type="list")
    names.append(sorted(span.name for trace in traces for span in trace.data.spans))
print(json.dumps(names))
