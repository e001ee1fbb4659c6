"""Log a trace that holds a marker, with human feedback that a judge can learn from."""

import json
import sys

import mlflow
from mlflow.entities import AssessmentSource

judge_name, marker = sys.argv[1:]
experiment = mlflow.set_experiment("judged")
with mlflow.start_span("answer") as span:
    span.set_inputs({"question": "What is the marker?"})
    span.set_outputs(marker)
mlflow.flush_trace_async_logging()
mlflow.log_feedback(
    trace_id=span.trace_id, name=judge_name, value="yes", source=AssessmentSource("HUMAN", "ada")
)
prompt = mlflow.genai.register_prompt(
    "answer", "Answer {{ question }}", model_config={"provider": "openai", "model_name": "m"}
)
print(
    json.dumps({"experiment": experiment.experiment_id, "id": span.trace_id, "prompt": prompt.uri})
)
