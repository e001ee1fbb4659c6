"""Print a digest of all that an MLflow stores: each table and each file."""

import hashlib
import sqlite3
import sys
from pathlib import Path

folder = Path(sys.argv[1])
database = sqlite3.connect(f"file:{folder / 'mlflow.db'}?mode=ro", uri=True)
for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1"):
    rows = sorted(map(repr, database.execute(f'SELECT * FROM "{table}"')))
    print(table, hashlib.sha256("".join(rows).encode()).hexdigest())
for file in sorted((folder / "artifacts").rglob("*")):
    print(file, hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else "")
