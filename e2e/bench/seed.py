"""Fill the SQLite store of an MLflow, and print the ID of the experiment that has the runs."""

import sqlite3
import sys
import uuid

database = sqlite3.connect(f"{sys.argv[1]}/mlflow.db")
experiment = None
for i in range(11_000):
    namespace = "team-a" if i % 11 == 10 else f"other-{i % 50}"
    experiment = database.execute(
        "INSERT INTO experiments"
        " (name, artifact_location, lifecycle_stage, creation_time, last_update_time, workspace)"
        " VALUES (?, 'mlflow-artifacts:/0', 'active', ?, ?, 'default')",
        (f"{namespace}.e{i}", i, i),
    ).lastrowid
    database.execute(
        "INSERT INTO experiment_tags (key, value, experiment_id) VALUES ('mlflow.namespace', ?, ?)",
        (namespace, experiment),
    )
database.executemany(
    "INSERT INTO runs"
    " (run_uuid, name, user_id, status, start_time, lifecycle_stage, artifact_uri, experiment_id)"
    " VALUES (?, 'run', 'user', 'FINISHED', ?, 'active', 'mlflow-artifacts:/0', ?)",
    [(uuid.uuid4().hex, i, experiment) for i in range(10_000)],
)
database.commit()
print(experiment)
