"""For each line of input, print one that lists rows and files of an MLflow.

A line is a JSON list of IDs, and asks for what belongs to or points at one of them. A model's
ID is "<namespace>.<name>", in either mode. The empty list asks for everything, with the schema
and the folders.
"""

import hashlib
import json
import os
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path

FOLDER = Path(sys.argv[1])
DATABASE = sqlite3.connect(f"file:{FOLDER / 'mlflow.db'}?mode=ro", uri=True, timeout=120)
WANTED = "WITH wanted AS (SELECT value FROM json_each(?))"
MODEL_ID = "iif(workspace = 'default', name, workspace || '.' || name)"


def id_columns(table: str) -> list[str]:
    names = DATABASE.execute("SELECT name FROM pragma_table_info(?)", [table])
    columns = [f'CAST("{name}" AS TEXT)' for (name,) in names if name.endswith(("_id", "_uuid"))]
    return (
        [*columns, MODEL_ID] if table.startswith(("registered_model", "model_version")) else columns
    )


TABLES = {
    table: id_columns(table)
    for (table,) in DATABASE.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' UNION SELECT 'sqlite_master'"
    ).fetchall()
}


def describe(what: str, content: bytes) -> str:
    return f"{what} {content[:300]!r} {hashlib.sha256(content).hexdigest()}"


def rows(ids: list[str]) -> Iterator[str]:
    for table, columns in TABLES.items():
        matches = [f"{column} IN wanted" for column in columns]
        condition = " OR ".join(["NOT EXISTS (SELECT * FROM wanted)", *matches])
        query = f'{WANTED} SELECT * FROM "{table}" WHERE {condition}'
        for row in DATABASE.execute(query, [json.dumps(ids)]):
            yield describe(table, repr(row).encode())


def files(ids: list[str]) -> Iterator[str]:
    for folder, _, names in os.walk(FOLDER / "artifacts"):
        if not ids:
            yield folder
        if names and (not ids or set(ids) & set(Path(folder).relative_to(FOLDER).parts)):
            for name in names:
                yield describe(f"{folder}/{name}", Path(folder, name).read_bytes())


for line in sys.stdin:
    asked = json.loads(line)
    print(json.dumps(sorted([*rows(asked), *files(asked)])), flush=True)
