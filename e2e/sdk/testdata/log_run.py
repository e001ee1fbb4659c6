"""Logs a run with a file, in the experiment that its argument names."""

import sys

import mlflow

mlflow.set_experiment(sys.argv[1])
with mlflow.start_run():
    mlflow.log_text("arrived", "note.txt")
