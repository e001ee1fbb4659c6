"""Exports one span with OpenTelemetry's own exporter to each experiment ID given.

It prints the outcome of each export. MLflow's SDK takes no part.
"""

import sys

from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider

url, token, namespace, span_name, *experiment_ids = sys.argv[1:]
tracer = TracerProvider().get_tracer("stock")
for experiment_id in experiment_ids:
    headers = {
        "Authorization": f"Bearer {token}",
        "X-MLflow-Namespace": namespace,
        "x-mlflow-experiment-id": experiment_id,
    }
    with tracer.start_as_current_span(span_name) as span:
        pass
    print(OTLPSpanExporter(f"{url}/v1/traces", headers=headers, timeout=120).export([span]).name)
