"""Do each task with its documented permissions, or show that they allow nothing else."""

import contextlib
import sys

import mlflow
from sdk_steps import become, log_doubler, refused

client = mlflow.MlflowClient()


def enough():
    client.create_registered_model("least")
    client.create_experiment("least")

    become("train")
    mlflow.set_experiment("least")
    with mlflow.start_run() as run:
        mlflow.log_metric("m", 1)
        mlflow.log_text("x", "x.txt")
        model = log_doubler()

    become("register")
    assert str(mlflow.register_model(model.model_uri, "least").version) == "1"
    assert str(mlflow.register_model(f"runs:/{run.info.run_id}/model", "least").version) == "2"
    client.set_registered_model_alias("least", "champion", "2")

    become("serve")
    for uri in ("models:/least@champion", "models:/least/1", "models:/least/latest"):
        assert round(mlflow.pyfunc.load_model(uri).predict([[2]])[0]) == 4

    become("write")
    assert mlflow.genai.load_prompt("least-prompt", version=1, allow_missing=True) is None
    mlflow.genai.register_prompt("least-prompt", "Hello {{name}}")
    mlflow.genai.register_prompt("least-prompt", "Hi {{name}}")
    mlflow.genai.set_prompt_alias("least-prompt", "live", 2)
    assert mlflow.genai.load_prompt("prompts:/least-prompt@live").format(name="A") == "Hi A"
    assert [p.name for p in mlflow.genai.search_prompts()] == ["least-prompt"]
    return model.model_uri


def no_more(model_uri):
    become("train")
    with refused():
        mlflow.register_model(model_uri, "least")

    become("register")
    with refused():
        mlflow.register_model(model_uri, "another")
    with refused():
        client.delete_registered_model("least")
    with refused():
        client.set_logged_model_tags(model_uri.removeprefix("models:/"), {"k": "v"})

    become("serve")
    with refused():
        client.set_registered_model_alias("least", "champion", "1")
    with refused():
        client.create_run("0")
    with refused():
        client.get_logged_model(model_uri.removeprefix("models:/"))
    with refused():
        client.search_registered_models()
    with refused():
        client.get_prompt_version("least-prompt", 1)

    become("write")
    with refused():
        client.get_registered_model("least")
    with refused():
        client.create_registered_model("another")
    with refused():
        client.search_experiments()


if sys.argv[1] == "enough":
    with contextlib.redirect_stdout(sys.stderr):
        uri = enough()
    print(uri)
else:
    no_more(sys.argv[2])
