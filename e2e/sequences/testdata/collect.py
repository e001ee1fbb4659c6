"""Runs "mlflow gc" with this script's arguments for each line of input, and prints a line after."""

import contextlib
import sys

from mlflow.cli import cli

for _ in sys.stdin:
    with contextlib.redirect_stdout(sys.stderr):
        cli.main(["gc", *sys.argv[1:]], standalone_mode=False)
    print("done", flush=True)
