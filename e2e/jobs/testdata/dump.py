"""Print all that an MLflow's SQLite database holds."""

import sqlite3
import sys

database = sqlite3.connect(f"file:{sys.argv[1]}?mode=ro", uri=True, timeout=120)
print(*database.iterdump(), sep="\n")
