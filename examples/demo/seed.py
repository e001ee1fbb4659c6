"""Trains a few small models on one of scikit-learn's data sets, and registers the best."""

import sys

import mlflow
import sklearn
from sklearn import datasets
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import scale

EPOCHS = 10


def main(dataset: str) -> None:
    features, labels = getattr(datasets, f"load_{dataset}")(return_X_y=True)
    x_train, x_test, y_train, y_test = train_test_split(scale(features), labels, random_state=0)
    mlflow.set_experiment(dataset)

    trials = []
    for rate in (0.001, 0.01, 0.1):
        with mlflow.start_run(run_name=f"rate-{rate}") as run:
            mlflow.log_params({"learning_rate": rate, "epochs": EPOCHS})
            model = SGDClassifier("log_loss", learning_rate="constant", eta0=rate, random_state=0)
            for epoch in range(EPOCHS):
                model.partial_fit(x_train, y_train, classes=sorted(set(labels)))
                loss = log_loss(y_test, model.predict_proba(x_test))
                mlflow.log_metrics({"loss": loss, "accuracy": model.score(x_test, y_test)}, epoch)
            mlflow.log_dict({"weights": model.coef_.tolist()}, "weights.json")
            trials.append((loss, run.info.run_id, model))

    _, run_id, model = min(trials)
    name = f"{dataset}-classifier"
    with mlflow.start_run(run_id):
        logged = mlflow.sklearn.log_model(
            model,
            name="classifier",
            registered_model_name=name,
            # Working them out would take longer than all the rest.
            pip_requirements=[f"scikit-learn=={sklearn.__version__}"],
        )
    version = logged.registered_model_version
    mlflow.MlflowClient().set_registered_model_alias(name, "champion", version)


if __name__ == "__main__":
    main(sys.argv[1])
