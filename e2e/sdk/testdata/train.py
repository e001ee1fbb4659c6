"""Trains and registers a model and a prompt, each of which gives away the team that made it."""

import sys

import mlflow
from sklearn.linear_model import LogisticRegression

team = sys.argv[1]
mlflow.set_experiment("churn")
with mlflow.start_run():
    model = LogisticRegression().fit([[0], [1]], [team, "nobody"])
    mlflow.log_param("team", team)
    mlflow.log_metric("accuracy", 1)
    mlflow.log_text(f"notes of {team}", "notes.txt")
    logged = mlflow.sklearn.log_model(
        model, name="model", registered_model_name="churn", pip_requirements=["scikit-learn"]
    )
mlflow.MlflowClient().set_registered_model_alias(
    "churn", "champion", logged.registered_model_version
)
mlflow.genai.register_prompt("welcome", f"Welcome to {team}, {{{{name}}}}")
