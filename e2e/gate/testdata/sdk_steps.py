"""What the scripts of this package share."""

import contextlib
import os

import mlflow
from mlflow.exceptions import MlflowException
from sklearn.linear_model import LinearRegression


def become(user):
    os.environ["MLFLOW_TRACKING_TOKEN"] = os.environ[f"TOKEN_{user}"]


@contextlib.contextmanager
def refused():
    try:
        yield
    except MlflowException as e:
        assert "PERMISSION_DENIED" in str(e), e
    else:
        raise AssertionError("it was allowed")


def log_doubler():
    model = LinearRegression().fit([[0], [1]], [0, 2])
    return mlflow.sklearn.log_model(model, name="model", pip_requirements=["scikit-learn"])
