"""Work with no experiment chosen, and print what must be the same on any server."""

import mlflow

MLFLOW_3 = not mlflow.__version__.startswith("2.")
client = mlflow.MlflowClient()

with mlflow.start_run() as run:
    run_id = run.info.run_id
    with mlflow.start_span("in-a-run"):
        pass
    # MLflow 2 cannot send the second back.
    for name in ("loss%10.txt", "50%accuracy.txt") if MLFLOW_3 else ("loss%10.txt",):
        mlflow.log_text("text", name)
        print(mlflow.artifacts.load_text(f"runs:/{run_id}/{name}"))
print("files", sorted(ascii(file.path) for file in client.list_artifacts(run_id)))

if MLFLOW_3:
    mlflow.flush_trace_async_logging()
traces = mlflow.search_traces(run_id=run_id, return_type="list")
print("traces", [trace.info.experiment_id for trace in traces])
print("run", run.info.experiment_id, client.get_run(run_id).info.experiment_id)
print("runs", [found.info.experiment_id for found in client.search_runs(["0"])])
print("experiments", [(e.experiment_id, e.name) for e in client.search_experiments()])
print("by name", mlflow.get_experiment_by_name("Default").experiment_id)

if MLFLOW_3:
    model = mlflow.create_external_model(name="m")
    print("model", mlflow.get_logged_model(model.model_id).experiment_id)
    dataset = mlflow.genai.create_dataset("d", experiment_id="0")
    print("dataset", mlflow.genai.get_dataset(dataset_id=dataset.dataset_id).experiment_ids)

    # The SDK has not exported this one yet.
    with mlflow.start_span("linked") as span:
        pass
    client.link_traces_to_run([span.trace_id], run_id)
    mlflow.flush_trace_async_logging()
    print("linked", len(mlflow.search_traces(run_id=run_id, return_type="list")))
