"""Makes an MLflow server accept and store jobs, with no workers to run them.

Python runs this at start-up. Workers would cost several more copies of MLflow, and would
change the database while a test watches it.
"""

import os
import sys

if "uvicorn" in sys.orig_argv:
    os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "true"
    os.environ["_MLFLOW_HUEY_STORAGE_PATH"] = os.environ["TMPDIR"]
