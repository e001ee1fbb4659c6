"""Fills MLflow 2 as a proxy did that tagged objects, and named models <namespace>::<name>."""

import mlflow


class Doubler(mlflow.pyfunc.PythonModel):
    def predict(self, context, model_input, params=None):
        return [2 * x for x in model_input]


client = mlflow.MlflowClient()
experiment = client.create_experiment("churn", tags={"mlflow.namespace": "team-a"})
with mlflow.start_run(experiment_id=experiment):
    model = mlflow.pyfunc.log_model("model", python_model=Doubler(), pip_requirements=[])

for namespace in ["team-a", "team-b"]:
    client.create_registered_model(f"{namespace}::churn", tags={"mlflow.namespace": namespace})
mlflow.register_model(model.model_uri, "team-a::churn")
client.set_registered_model_alias("team-a::churn", "champion", "1")

client.create_experiment("untagged")
mlflow.register_prompt("greeting", "Hello, {{name}}")
