"""Everyday tasks with the stock SDK.

It stores the data that they need, and prints "ready". Then, for each line of its input, it does
the task of that name and prints how many seconds that took.
"""

import os
import pathlib
import sys
import tempfile
import threading
import time

import mlflow
from mlflow.entities import Metric
from mlflow.utils.rest_utils import http_request_safe
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SpanExportResult

# Several of these processes can share a namespace.
PREFIX = sys.argv[1]
MODEL, PROMPT = f"{PREFIX}-model", f"{PREFIX}-prompt"
REPEATS = 20

client = mlflow.MlflowClient()
traces, runs, scratch = (client.create_experiment(f"{PREFIX}-{n}") for n in ("traces", "runs", "x"))
tracer = TracerProvider().get_tracer("everyday")


def export_traces(experiment, count):
    headers = {
        "Authorization": "Bearer " + os.environ.get("MLFLOW_TRACKING_TOKEN", "none"),
        "X-MLflow-Workspace": os.environ.get("MLFLOW_WORKSPACE", ""),
        "X-MLflow-Experiment-Id": experiment,
    }
    spans = []
    for _ in range(count):
        with tracer.start_as_current_span("answer", attributes={"question": "why " * 50}) as span:
            spans.append(span)
    url = mlflow.get_tracking_uri() + "/v1/traces"
    exporter = OTLPSpanExporter(url, headers=headers, timeout=120)
    assert exporter.export(spans) == SpanExportResult.SUCCESS


def write_files(folder, count):
    for i in range(count):
        pathlib.Path(folder, f"part-{i}.bin").write_bytes(os.urandom(100_000))


def store_data():
    export_traces(traces, 100)
    for _ in range(100):
        run = client.create_run(runs).info
        client.log_batch(run.run_id, [Metric("loss", 1 / (s + 1), 1, s) for s in range(10)])
    model = client.create_logged_model(scratch)
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder, 8)
        client.log_model_artifacts(model.model_id, folder)
    client.create_registered_model(MODEL)
    client.create_model_version(MODEL, model.artifact_location, model_id=model.model_id)
    client.set_registered_model_alias(MODEL, "champion", "1")
    mlflow.set_experiment(experiment_id=scratch)
    mlflow.genai.register_prompt(PROMPT, "Answer {{question}}")


def search_traces():
    found = mlflow.search_traces(locations=[traces], max_results=100, return_type="list")
    assert sum(len(trace.data.spans) for trace in found) == 100


def chart_runs():
    ids = [run.info.run_id for run in client.search_runs([runs], max_results=100)]
    host, points = client._tracking_client.store.get_host_creds(), 0
    for start in range(0, 100, 25):  # The UI asks for this many runs at a time.
        query = {"run_ids": ids[start : start + 25], "metric_key": "loss", "max_results": 320}
        route = "/ajax-api/2.0/mlflow/metrics/get-history-bulk-interval"
        points += len(http_request_safe(host, route, "GET", params=query).json()["metrics"])
    assert points == 1000


def export_batch():
    export_traces(scratch, 100)


def log_feedback():
    found = client.search_traces(locations=[traces], max_results=REPEATS, include_spans=False)
    assert len(found) == REPEATS
    for trace in found:
        mlflow.log_feedback(trace_id=trace.info.trace_id, name="helpful", value=True)


def resolve_alias():
    for _ in range(REPEATS):
        assert client.get_model_version_by_alias(MODEL, "champion").name == MODEL


def load_prompt():
    for _ in range(REPEATS):
        assert client.load_prompt(PROMPT, version=1, cache_ttl_seconds=0).name == PROMPT


def download_model():
    with tempfile.TemporaryDirectory() as folder:
        mlflow.artifacts.download_artifacts(f"models:/{MODEL}/1", dst_path=folder)
        assert len(list(pathlib.Path(folder).glob("part-*"))) == 8


def short_runs():
    for i in range(REPEATS):
        with mlflow.start_run():
            mlflow.log_param("depth", i)
            mlflow.log_metric("loss", 0.5)


@mlflow.trace
def answer(question):
    return question.upper()


def traced_calls():
    for i in range(30):
        answer(f"question {i}")
    mlflow.flush_trace_async_logging()


def train():
    with mlflow.start_run(), tempfile.TemporaryDirectory() as folder:
        mlflow.log_params({f"p{i}": i for i in range(20)})
        for step in range(50):
            mlflow.log_metrics({"loss": 0.5, "accuracy": 0.5}, step=step)
        write_files(folder, 5)
        mlflow.log_artifacts(folder)


def await_background():
    for thread in threading.enumerate():
        if thread.name.startswith("link_prompt"):
            thread.join()


# The SDK prints links to runs.
results, sys.stdout = sys.stdout, sys.stderr
store_data()
await_background()
print("ready", file=results)
for line in sys.stdin:
    task, started = globals()[line.strip()], time.perf_counter()
    task()
    await_background()
    print(time.perf_counter() - started, file=results)
