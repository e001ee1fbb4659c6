"""Run one statement on a SQLite file, to store what only an older MLflow would have."""

import sqlite3
import sys

path, statement, *values = sys.argv[1:]
with sqlite3.connect(path, timeout=120) as database:
    assert database.execute(statement, values).rowcount == 1
