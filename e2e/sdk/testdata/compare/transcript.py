"""Records what SDK calls return, without what rightly differs from server to server.

That is: IDs, times, the server's address, the workspace, the gate's own tags, and the user of
a run. Everything else is compared, error messages included.
"""

import enum
import os
import re
import threading
import traceback
from collections.abc import Sequence

import mlflow
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from mlflow.entities import RunData, RunInfo
from mlflow.exceptions import MlflowException


def minor(version):
    return tuple(map(int, version.split(".")[:2]))


SDK = minor(mlflow.__version__)
SERVER = minor(os.environ["SERVER_VERSION"])
SDK_3 = SDK >= (3, 0)

ODD_NAMES = [
    "it's",
    'say "hi"',
    "v1.2.3",
    "100% done",
    "under_score",
    "back\\slash",
    "a&b=c+d?#",
    "数据 モデル",
    "Ünïcödé",
    "team-a.inside",
    "team-b.inside",
]

NO_SUCH_ROUTE = re.compile(
    r"ENDPOINT_NOT_FOUND|404 Not Found|405 Method Not Allowed|NOT_IMPLEMENTED"
)
GATE_TAG = re.compile(r"mlflow\.namespace$|descope\.|mlgate\.")
TIME_KEY = re.compile(r"(^|_)(time|timestamp|created_at|updated_at)($|_)")
DURATION_KEY = re.compile(r"execution_(duration|time_ms)$")
RANDOM_ID = re.compile(r"[0-9a-f]{32,40}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
EXPERIMENT_ID_KEY = re.compile(r"experiment_ids?$")
EXPERIMENT_ID_IN_TEXT = re.compile(
    r"(?i)(artifacts:?/|artifact: '|\bid[= ]'?|experiment '?|experiment_id': )(\d+)\b"
)


class Transcript:
    def __init__(self):
        self._section = ""
        self._entries = []
        self._labels = {}
        self._experiments = {"0": "<Default>"}

    def run(self, section, since, client):
        """Run a section. If it breaks off, the others still run."""
        self._section = section.__name__
        try:
            if self.has("all of it", since):
                section(self, client)
        except Exception:
            self._add("ran to its end", traceback.format_exc(), unexpected=True)
            while mlflow.active_run():
                mlflow.end_run()

    def has(self, feature, since=None, *, sdk=None, server=None):
        """Return whether the SDK and the server are new enough. If not, record what is left out.

        `since` is the first of the tested versions that has the feature. `sdk` and `server` are
        for what only one of them must have.
        """
        needs = [("SDK", SDK, sdk or since), ("server", SERVER, server or since)]
        lacking = [
            f"the {part} {first}" for part, own, first in needs if first and own < minor(first)
        ]
        if lacking:
            self._add(feature, None, unexpected=False, skipped="it needs " + " and ".join(lacking))
        return not lacking

    def see(self, step, call, *args, **kwargs):
        """Record and return the result of a call that should succeed."""
        return self._call(step, False, call, args, kwargs)

    def refused(self, step, call, *args, **kwargs):
        """Record the error of a call that should fail."""
        self._call(step, True, call, args, kwargs)

    def either(self, step, call, *args, **kwargs):
        """Record a call that only some versions of MLflow accept."""
        return self._call(step, None, call, args, kwargs)

    def label(self, object_id, name):
        """Show an ID as a name, so that a result with the wrong object's ID differs."""
        self._labels[object_id] = f"<{name}>"
        return object_id

    def label_experiment(self, experiment_id, name):
        self._experiments[experiment_id] = f"<{name}>"
        return experiment_id

    def entries(self):
        return [entry | {"result": self._mask(entry["result"])} for entry in self._entries]

    def _call(self, step, should_fail, call, args, kwargs):
        try:
            result = call(*args, **kwargs)
            await_prompt_links()
        except Exception as error:
            seen = {
                "error": type(error).__name__,
                "code": getattr(error, "error_code", None),
                "message": str(error),
            }
            self._add(step, seen, unexpected=should_fail is False or not is_refusal(error))
            return None
        self._add(step, plain(result), unexpected=should_fail is True)
        return result

    def _add(self, step, result, unexpected, skipped=""):
        entry = {"step": f"{self._section}: {step}", "unexpected": unexpected, "skipped": skipped}
        self._entries.append(entry | {"result": result})

    def _mask(self, value, key=""):
        if DURATION_KEY.match(key) or (TIME_KEY.search(key) and value):
            return "<time>"
        if isinstance(value, dict):
            kept = {
                name: self._mask(item, name)
                for name, item in value.items()
                if not GATE_TAG.match(name) and name != "workspace"
            }
            return kept or None if key == "tags" else kept
        if key == "model_inputs":  # They come in the order of their random IDs.
            return sorted((self._mask(item) for item in value), key=str)
        if isinstance(value, list):
            return [self._mask(item, key) for item in value]
        if not isinstance(value, str):
            return value
        if EXPERIMENT_ID_KEY.search(key):
            return re.sub(r"\d+", lambda match: self._experiment(match[0]), value)
        return self._mask_text(value)

    def _mask_text(self, text):
        text = text.replace(os.environ["MLFLOW_TRACKING_URI"], "<server>")
        text = re.sub(r"(with url: )/ns/[a-z-]+", r"\1", text)
        text = re.sub(r"port=\d+", "port=<server>", text)
        # Errors quote SQL, whose parameters include the workspace and an experiment's ID.
        text = re.sub(r"'(default|team-a|team-b)'(?=, |})", "<workspace>", text)
        # So does the duplicate key that MySQL or PostgreSQL quotes.
        text = re.sub(r"(entry '|name\)=\()(default|team-a|team-b)(?=-|, )", r"\1<workspace>", text)
        text = re.sub(r"(\d{13}, )(\d{1,4})\)\]", lambda m: m[1] + self._experiment(m[2]), text)
        text = re.sub(r"(artifacts:?/|artifact: ')workspaces/[a-z-]+/", r"\1", text)
        for object_id, label in self._labels.items():
            text = text.replace(object_id, label)
        text = RANDOM_ID.sub("<id>", text)
        text = re.sub(r"\b1\d{12}\b", "<time>", text)
        return EXPERIMENT_ID_IN_TEXT.sub(lambda match: match[1] + self._experiment(match[2]), text)

    def _experiment(self, experiment_id):
        return self._experiments.get(experiment_id, experiment_id)


def is_refusal(error):
    """Tell MLflow's answer to a call from the lack of that call, in the SDK or the server."""
    return isinstance(error, MlflowException) and not NO_SUCH_ROUTE.search(str(error))


def await_prompt_links():
    """Wait for the threads from which the SDK links prompts."""
    for thread in threading.enumerate():
        if thread.name.startswith("link_prompt"):
            thread.join()


def plain(value):
    """Return all the fields of an SDK object, as JSON values."""
    if isinstance(value, enum.Enum):
        return value.name
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, (int, float)):
        # As text, so that NaN and 64-bit integers are compared exactly.
        return {"number": repr(value)} if value else 0
    if isinstance(value, Message):
        return MessageToDict(value, preserving_proto_field_name=True)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    if isinstance(value, set):
        return sorted(value)
    fields = {name.lstrip("_"): plain(item) for name, item in vars(value).items()}
    if isinstance(value, RunInfo):
        del fields["user_id"]
    if isinstance(value, RunData):
        fields["tags"].pop("mlflow.user", None)
    return fields


def names(search, *args, **kwargs):
    return [found.name for found in search(*args, **kwargs)]


def pages(search, show, **kwargs):
    """Follow a search to its end, and return what `show` makes of each page's items."""
    seen, token = [], None
    while len(seen) < 50:
        page = search(page_token=token, **kwargs)
        seen.append([show(item) for item in page])
        if not (token := page.token):
            return seen
    raise AssertionError(f"the pages do not end: {seen}")


def name_filters(stem):
    """Return filters for a server that has `<stem>-1`, `<stem>-2`, `<Stem>-3` and ODD_NAMES."""
    return [
        f"name = '{stem}-1'",
        f'name = "{stem}-2"',
        f"name='{stem}-1'",
        f"name = '{stem}'",
        f"name != '{stem}-1'",
        f"name LIKE '{stem}%'",
        f"name LIKE '{stem}-_'",
        "name LIKE '%-2'",
        "name LIKE '%'",
        "name LIKE '_t%'",
        f"name ILIKE '{stem.upper()}%'",
        "name ILIKE '%ÜN%'",
        f"name LIKE '{stem}%' AND name != '{stem}-2'",
        f"attribute.name = '{stem}-1'",
        # These would match a stored prefix, if one showed through.
        "name LIKE '%.%'",
        "name LIKE '%team%'",
        "name LIKE 'team-a%'",
        "name ILIKE '%A.%'",
        "name = 'team-b.inside'",
        f"name = 'team-a.{stem}-1'",
        f"name = 'team-b.{stem}-1'",
        'name = "it\'s"',
        "name = 'say \"hi\"'",
        "name = '100% done'",
        "name = '数据 モデル'",
        "name LIKE '%and%'",
        "tags.kind = 'name = \"x\" AND y'",
        "tags.kind = 'even'",
        f"tags.kind != 'even' AND name ILIKE '{stem}%'",
    ]


def doubtful_filters(stem):
    """Return filters that some or all versions of MLflow refuse."""
    return [
        f"name IN ('{stem}-1', '{stem}-2', 'missing')",
        f"name NOT IN ('{stem}-1')",
        f"name = '{stem}-1' OR name = '{stem}-2'",
        f"name > '{stem}'",
        f"name like '{stem}%' and name != '{stem}-1'",
        f"name = {stem}",
        "name = ''",
        "name = 'unclosed",
        "colour = 'red'",
        "nonsense",
    ]
