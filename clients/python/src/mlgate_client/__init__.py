"""Descope sign-in and a namespace for MLflow's Python SDK.

There is nothing to call. MLflow finds the plugins of `mlgate_client.providers` through their
entry points, and environment variables turn them on.
"""

# MLflow loads its plugins while it is being imported. If `providers` were the first to import
# it, MLflow would find that module half made and drop them.
import mlflow  # noqa: F401
