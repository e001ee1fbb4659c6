"""Exports one span with OpenTelemetry's own exporter, and prints the outcome.

The exporter is configured by its standard variables alone. MLflow's SDK takes no part.
"""

import sys

from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider

with TracerProvider().get_tracer("stock").start_as_current_span(sys.argv[1]) as span:
    pass
print(OTLPSpanExporter(timeout=120).export([span]).name)
