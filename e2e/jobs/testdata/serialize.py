"""Print what the installed SDK sends for each kind of configuration that MLflow executes.

Classes, fields and options are discovered, so a newer MLflow's show up without a change here.
One that needs a value which VALUES lacks is a KeyError.
"""

import dataclasses
import importlib
import inspect
import json
import re
import sys
from typing import Literal
from unittest.mock import MagicMock

import mlflow
from mlflow.genai.judges import make_judge
from mlflow.genai.scorers import base, builtin_scorers, scorer_utils

MODEL = "openai:/gpt-4.1-mini"
TRACE_IDS = ["tr-" + "a" * 32]
VALUES = {
    "name": "custom",
    "description": "Mentions call_source and https://example.test.",
    "aggregations": ["mean", "p90"],
    "timeout": 30,
    "session_level": "thread",
    "required_columns": {"inputs"},
    "model": MODEL,
    "model_api": "chat_completions",
    "inference_params": {"temperature": 0.0, "top_p": 0.9, "max_tokens": 100},
    "extra_headers": {"X-Team": "a"},
    "base_url": "https://example.test",
    "guidelines": ["Be polite."],
    "should_exact_match": True,
    "should_consider_ordering": True,
    "last_turn_scorer": builtin_scorers.UserFrustration(),
    "pattern": r"\d+",
    "match_type": "fullmatch",
    "case_insensitive": True,
    "pii_types": ["email"],
    "min_length": 1,
    "max_length": 9,
    "unit": "words",
    "instructions": "Is {{ conversation }} polite?",
    "feedback_value_type": bool,
    "include_timing_in_conversation": True,
    "generate_rationale_first": True,
    "reflection_lm": MODEL,
    "retrieval_k": 3,
    "embedding_model": "openai:/text-embedding-3-small",
    "embedding_dim": 8,
}
FEEDBACK_TYPES = [bool, int, float, str, Literal["a", "b"], Literal[1], dict[str, int], list[str]]


def dump(scorer):
    try:
        return scorer.model_dump()
    except NotImplementedError:
        # The SDK cannot serialize a scorer that has no instructions, but the UI registers one.
        fields = base.BaseModel.model_dump(scorer, mode="json")
        return {
            "builtin_scorer_class": type(scorer).__name__,
            "builtin_scorer_pydantic_data": fields,
        }


def builtins():
    for cls in builtin_scorers._get_all_concrete_builtin_scorers():
        fields = {name: VALUES[name] for name in cls.model_fields}
        required = {name: fields[name] for name, f in cls.model_fields.items() if f.is_required()}
        if "max_length" in fields:
            required["max_length"] = fields["max_length"]
        if not issubclass(cls, builtin_scorers.SessionLevelScorer):
            fields.pop("session_level", None)
        yield f"{cls.__name__} by default", dump(cls(**required))
        if headers := fields.pop("extra_headers", None):
            yield f"{cls.__name__} with headers", dump(cls(**required, extra_headers=headers))
        yield f"{cls.__name__} with all fields", dump(cls(**fields))


def judges():
    for kind in FEEDBACK_TYPES:
        judge = make_judge("j", "Rate {{ outputs }}", feedback_value_type=kind)
        yield f"a judge of {kind}", dump(judge)
    options = {name: VALUES[name] for name in inspect.signature(make_judge).parameters}
    yield "a judge with all options", dump(make_judge(**options))


def aligned_judges():
    sys.modules["dspy"] = MagicMock()  # It is imported, but serializing does not use it.
    memalign = importlib.import_module("mlflow.genai.judges.optimizers.memalign.optimizer")
    options = {name: VALUES[name] for name in memalign._CONFIG_FIELDS}
    for inner in make_judge("j", "Rate {{ outputs }}"), builtin_scorers.Safety():
        judge = memalign.MemoryAugmentedJudge(inner, **options, _defer_init=True)
        judge._episodic_trace_ids = TRACE_IDS
        judge._semantic_memory = [
            memalign.Guideline(guideline_text="g", source_trace_ids=TRACE_IDS)
        ]
        yield f"aligned {type(inner).__name__}", dump(judge)


def ensembles():
    for function in getattr(base, "BUILTIN_ENSEMBLES", []):
        members = [make_judge("j", "Rate {{ outputs }}", feedback_value_type=bool)]
        ensemble = base.make_scorer_ensemble(name="e", scorers=members, ensemble_fn=function)
        yield f"an ensemble by {function}", dump(ensemble)


def third_party():
    """Serialize a fake for each module, since the libraries that they wrap are not installed."""
    for module in sorted(getattr(scorer_utils, "THIRD_PARTY_SCORER_ALLOWED_MODULES", [])):

        class Faithfulness(base.Scorer):
            _metric_name = "Faithfulness"
            _model = MODEL
            _metric_kwargs = {"threshold": 0.7, "include_reason": True}  # noqa: RUF012

            @property
            def kind(self):
                return base.ScorerKind.THIRD_PARTY

        Faithfulness.__module__ = module
        yield module, dump(Faithfulness(name="f"))


def optional_module(name):
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not name.startswith(error.name):
            raise
        return None


def optimizers():
    """The SDK has no client for these jobs, so take the keys that the job reads."""
    if job := optional_module("mlflow.genai.optimize.job"):
        keys = re.findall(r'config\.get\(\s*"(\w+)"', inspect.getsource(job._create_optimizer))
        assert keys
        yield "every key", dict.fromkeys(keys)


def schedules():
    if schedule := optional_module("mlflow.genai.discovery.schedule"):
        by_secret = schedule.ScheduleModel(provider="openai", model="m", secret_id="s-1")
        for model in None, by_secret, schedule.ScheduleModel(endpoint_name="e"):
            daily = schedule.DetectionSchedule(schedule.DetectionCadence.DAILY, model=model)
            yield f"with {model}", json.loads(daily.to_json())


def every_scorer_field():
    yield "every field", dict.fromkeys(f.name for f in dataclasses.fields(base.SerializedScorer))


mlflow.set_tracking_uri("http://127.0.0.1:0")  # Nothing is sent; this keeps it from making a store.
SOURCES = {
    "scorer": [every_scorer_field, builtins, judges, ensembles, third_party, aligned_judges],
    "optimizer": [optimizers],
    "schedule": [schedules],
}
samples = [
    {"kind": kind, "source": source.__name__, "name": name, "text": json.dumps(config)}
    for kind, sources in SOURCES.items()
    for source in sources
    for name, config in source()
]
print(json.dumps(samples))
