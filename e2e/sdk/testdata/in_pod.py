"""Runs log_run.py as if SERVICE_ACCOUNT_DIR were the folder that Kubernetes mounts in a pod."""

import os
import runpy
from pathlib import Path

from mlflow.tracking.request_auth import kubernetes_request_auth_provider as provider

for setting in ("_SERVICE_ACCOUNT_TOKEN_PATH", "_SERVICE_ACCOUNT_NAMESPACE_PATH"):
    setattr(
        provider, setting, Path(os.environ["SERVICE_ACCOUNT_DIR"], getattr(provider, setting).name)
    )
runpy.run_path(str(Path(__file__).with_name("log_run.py")))
