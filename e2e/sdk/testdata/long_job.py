"""Logs from several threads in rounds, outliving a token between each round and the next."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import mlflow

experiment = sys.argv[1]
rounds, steps_per_round, token_seconds = map(int, sys.argv[2:])

client = mlflow.MlflowClient()
mlflow.set_experiment(experiment)
with mlflow.start_run() as run, ThreadPoolExecutor(4) as threads:

    def log(step):
        client.log_metric(run.info.run_id, "loss", 1 / (step + 1), step=step)

    for n in range(rounds):
        time.sleep(token_seconds)
        list(threads.map(log, range(n * steps_per_round, (n + 1) * steps_per_round)))
        mlflow.log_text(str(n), f"checkpoint-{n}.txt")
