"""Experiments, runs, metrics, files and logged models."""

import hashlib
import tempfile
from pathlib import Path

import mlflow
import pandas
from mlflow.entities import Metric, Param, RunTag, ViewType
from transcript import ODD_NAMES, SDK, doubtful_filters, name_filters, names, pages

MISSING_RUN = "0" * 32
MISSING_EXPERIMENT = "987654"


def default_experiment(t, client):
    t.see("a new server's experiments", client.search_experiments)
    default = t.see("get by name", client.get_experiment_by_name, "Default")
    # Through the gate it is shown as 0, but its folder is named after the stored ID.
    t.label_experiment(default.artifact_location.rpartition("/")[2], "Default")
    t.see("get by ID 0", client.get_experiment, "0")
    with mlflow.start_run(run_name="unfiled") as run:
        mlflow.log_text("unfiled", "note.txt")
    run_id = t.label(run.info.run_id, "unfiled")
    t.see("a run with no experiment", client.get_run, run_id)
    t.see("its file", mlflow.artifacts.load_text, f"runs:/{run_id}/note.txt")
    t.see("search by ID 0", client.search_runs, ["0"])
    t.see("search by the ID shown", client.search_runs, [default.experiment_id])
    t.see("tag", client.set_experiment_tag, "0", "kind", "default")
    t.refused("create again", client.create_experiment, "Default")


def renamed_default_experiment(t, client):
    t.see("rename", client.rename_experiment, "0", "Scratch")
    t.see("get by ID 0", client.get_experiment, "0")
    t.see("the old name", client.get_experiment_by_name, "Default")
    run = t.see("a new run", client.create_run, "0", run_name="after")
    t.label(run.info.run_id, "after")
    t.either("delete", client.delete_experiment, "0")
    t.see("after deleting", client.get_experiment, "0")
    t.either("restore", client.restore_experiment, "0")
    t.see("rename back", client.rename_experiment, "0", "Default")


def experiments(t, client):
    ids = {}
    for n, name in enumerate(["exp-1", "exp-2", "Exp-3", "/Users/x/nested", "a:b", *ODD_NAMES]):
        tags = {"kind": "even" if n % 2 == 0 else "odd"}
        ids[name] = t.label_experiment(client.create_experiment(name, tags=tags), name)
        t.see(f"get {name}", client.get_experiment_by_name, name)

    search = client.search_experiments
    for text in name_filters("exp"):
        t.see(f"search {text}", names, search, filter_string=text)
    for text in doubtful_filters("exp"):
        t.either(f"search {text}", names, search, filter_string=text)
    for order in ["name", "name DESC", "creation_time ASC", "last_update_time", "experiment_id"]:
        t.see(f"pages by {order}", pages, search, lambda e: e.name, max_results=5, order_by=[order])
    t.refused("bad order", search, order_by=["colour"])
    t.refused("bad page token", search, page_token="nonsense")
    t.see("fluent search", names, mlflow.search_experiments, filter_string="name LIKE 'exp%'")

    first = ids["exp-1"]
    t.see("rename", client.rename_experiment, first, "exp-one")
    t.see("the old name", client.get_experiment_by_name, "exp-1")
    t.see("tag", client.set_experiment_tag, first, "mlflow.note.content", "team-a.exp-2 is next")
    t.see("renamed", client.get_experiment, first)
    t.refused("rename to a taken name", client.rename_experiment, first, "exp-2")
    t.refused("create a taken name", client.create_experiment, "exp-2")
    t.refused("create with no name", client.create_experiment, "")
    t.refused("get a missing one", client.get_experiment, MISSING_EXPERIMENT)
    # MySQL reads as much of it as is a number, and "abc" would be experiment 0.
    t.refused("get a malformed ID", client.get_experiment, "987654abc")
    t.refused("delete a missing one", client.delete_experiment, MISSING_EXPERIMENT)
    t.refused("tag a missing one", client.set_experiment_tag, MISSING_EXPERIMENT, "k", "v")

    t.see("delete", client.delete_experiment, first)
    t.see("get when deleted", client.get_experiment, first)
    t.see("search deleted", names, search, view_type=ViewType.DELETED_ONLY)
    t.see("search all", names, search, view_type=ViewType.ALL, filter_string="name LIKE 'exp%'")
    t.refused("use when deleted", mlflow.set_experiment, "exp-one")
    t.refused("run when deleted", client.create_run, first)
    t.refused("create over a deleted one", client.create_experiment, "exp-one")
    t.see("restore", client.restore_experiment, first)
    t.see("restored", client.get_experiment, first)


def runs(t, client):
    experiment = t.label_experiment(mlflow.set_experiment("runs").experiment_id, "runs")
    ids = []
    for n in range(5):
        with mlflow.start_run(run_name=f"run-{n}", tags={"parity": str(n % 2)}) as run:
            ids.append(t.label(run.info.run_id, f"run-{n}"))
            mlflow.log_params({"depth": n, "note": ODD_NAMES[n]})
            mlflow.log_metric("score", (n * 3 % 5) / 10)
    with mlflow.start_run(ids[0]):
        # Before 3.10, all who log the same data get the first one's source, which differs by SDK.
        frame = pandas.DataFrame({"x": SDK})
        mlflow.log_input(mlflow.data.from_pandas(frame, name="table.v1"), context="training")
        with mlflow.start_run(run_name="child", nested=True) as child:
            t.label(child.info.run_id, "child")
    t.see("parent", client.get_parent_run, child.info.run_id)

    values = [0.1, 1e-320, 1.7e308, -0.0, float("nan"), float("inf"), 1 / 3]
    metrics = [Metric("loss", value, 1000 + step, step) for step, value in enumerate(values)]
    metrics.append(Metric("far/step", 1, 1000, 2**63 - 1))
    params = [Param("json", '{"name": "team-a.x", "experiment_id": "0"}'), Param("empty", "")]
    tags = [RunTag("html", "<b>&\u2028\n\t\U0001f600"), RunTag("name", "team-a.model")]
    t.see("log a batch", client.log_batch, ids[0], metrics, params, tags)
    t.see("history", client.get_metric_history, ids[0], "loss")
    t.see("history of no metric", client.get_metric_history, ids[0], "none")
    t.see("delete a tag", client.delete_tag, ids[0], "parity")
    t.see("rename", client.update_run, ids[0], name="first")
    t.see("fail", client.set_terminated, ids[1], "FAILED")
    t.see("get", client.get_run, ids[0])

    def found(*args, **kwargs):
        return [run.info.run_id for run in client.search_runs(*args, **kwargs)]

    for text in [
        "metrics.score > 0.15",
        "params.depth = '2'",
        'params.note = "it\'s"',
        "tags.parity = '1' AND attributes.status = 'FINISHED'",
        "run_name LIKE 'run-%'",
        f"run_id IN ('{ids[1]}', '{ids[2]}')",
        "datasets.name = 'table.v1'",
    ]:
        t.see(f"search {text.split(' (')[0]}", found, [experiment], text)
    t.see("search two experiments", found, [experiment, "0"])
    t.see("search no experiment", found, [])
    t.see("search a missing experiment", found, [MISSING_EXPERIMENT])
    t.see("search a missing and a real one", found, [MISSING_EXPERIMENT, experiment])
    t.see("search everywhere", lambda: list(mlflow.search_runs(search_all_experiments=True).run_id))
    by_score = {
        "experiment_ids": [experiment],
        "order_by": ["metrics.score DESC"],
        "max_results": 2,
    }
    t.see("pages", pages, client.search_runs, lambda run: run.info.run_id, **by_score)
    t.refused("bad filter", found, [experiment], "metrics.score ~ 1")

    t.refused("change a param", client.log_param, ids[2], "depth", "9")
    t.refused("delete a missing tag", client.delete_tag, ids[2], "none")
    t.refused("get a missing run", client.get_run, MISSING_RUN)
    t.refused("get a malformed ID", client.get_run, "not a run")
    t.refused("log to a missing run", client.log_metric, MISSING_RUN, "m", 1)
    t.either("history of a missing run", client.get_metric_history, MISSING_RUN, "m")
    t.refused("run in a missing experiment", client.create_run, MISSING_EXPERIMENT)
    t.see("delete", client.delete_run, ids[4])
    t.see("search deleted", found, [experiment], run_view_type=ViewType.DELETED_ONLY)
    t.refused("log when deleted", client.log_metric, ids[4], "m", 1)
    t.see("restore", client.restore_run, ids[4])
    t.see("restored", client.get_run, ids[4])


def digests(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        str(f.relative_to(folder)): hashlib.sha1(f.read_bytes()).hexdigest()[:12] for f in files
    }


def files(t, client):
    t.label_experiment(mlflow.set_experiment("files").experiment_id, "files")
    source = Path(tempfile.mkdtemp())
    (source / "deep/er").mkdir(parents=True)
    (source / "deep/er/weights.bin").write_bytes(bytes(range(256)) * 20_000)
    (source / "empty").touch()
    for name in ["it's", "two words.txt", "a+b&c=d", "v1..2", ".hidden"]:
        (source / name).write_text(name)
    with mlflow.start_run(run_name="files") as run:
        run_id = t.label(run.info.run_id, "files")
        t.see("log a folder", mlflow.log_artifacts, source, "data")
        t.see("log JSON", mlflow.log_dict, {"name": "team-a.x", "experiment_id": "0"}, "d.json")
        t.see("log a table", mlflow.log_table, {"a": [1]}, "table.json")
        t.see("extend the table", mlflow.log_table, {"a": [2]}, "table.json")
        t.either("a percent sign", mlflow.log_text, "percent", "odd/100% done.txt")
        t.see("another script", mlflow.log_text, "数据", "odd/数据.txt")
        t.see("address", mlflow.get_artifact_uri, "data")

    for path in [None, "data", "data/deep", "data/empty", "odd", "missing"]:
        t.see(f"list {path}", client.list_artifacts, run_id, path)
    t.see("download", lambda: digests(client.download_artifacts(run_id, "data")))
    if t.has("sending a file with a name in another script", server="3.14"):
        t.see("read another script", mlflow.artifacts.load_text, f"runs:/{run_id}/odd/数据.txt")
    t.see("JSON is left alone", mlflow.artifacts.load_text, f"runs:/{run_id}/d.json")
    t.see("the table", mlflow.artifacts.load_dict, f"{run.info.artifact_uri}/table.json")
    t.refused("download a missing file", client.download_artifacts, run_id, "missing.txt")
    t.refused("list a missing run", client.list_artifacts, MISSING_RUN)
    repository = mlflow.artifacts.get_artifact_repository(run.info.artifact_uri)
    t.see("delete a folder", repository.delete_artifacts, "data/deep")
    t.see("after deleting", client.list_artifacts, run_id, "data")


def logged_models(t, client):
    from mlflow.entities import LoggedModelInput

    experiment = t.label_experiment(mlflow.set_experiment("logged").experiment_id, "logged")
    source = Path(tempfile.mkdtemp())
    (source / "weights.txt").write_text("1 2 3")
    ids = []
    with mlflow.start_run(run_name="trainer") as run:
        run_id = t.label(run.info.run_id, "trainer")
        for n in range(3):
            model = mlflow.initialize_logged_model(
                f"net-{n}", params={"n": str(n)}, tags={"k": "v"}
            )
            ids.append(t.label(model.model_id, f"net-{n}"))
            mlflow.log_metric("accuracy", n / 4, model_id=model.model_id)
        t.see("as an input", mlflow.log_input, model=LoggedModelInput(ids[1]))
    t.see("upload", client.log_model_artifacts, ids[0], str(source))
    t.see("finalize", client.finalize_logged_model, ids[0], "READY")
    t.see("params", client.log_model_params, ids[0], {"more": "yes"})
    t.see("tag", client.set_logged_model_tags, ids[0], {"stage": "one"})
    t.see("untag", client.delete_logged_model_tag, ids[0], "k")
    t.see("get", client.get_logged_model, ids[0])
    t.see("its run", client.get_run, run_id)
    t.see("list files", client.list_logged_model_artifacts, ids[0])
    t.see("download", lambda: digests(mlflow.artifacts.download_artifacts(f"models:/{ids[0]}")))
    loose = t.see("in experiment 0", client.create_logged_model, "0", name="loose")
    t.label(loose.model_id, "loose")

    search = client.search_logged_models
    for text in ["name = 'net-1'", "name LIKE 'net%'", "metrics.accuracy > 0.1", "params.n = '2'"]:
        t.see(f"search {text}", names, search, [experiment], text)
    t.see("search experiment 0", names, search, ["0"])
    t.see("search a missing experiment", names, search, [MISSING_EXPERIMENT])
    order = [{"field_name": "metrics.accuracy", "ascending": False}]
    paging = {"experiment_ids": [experiment], "order_by": order, "max_results": 2}
    t.see("pages", pages, search, lambda model: model.name, **paging)
    t.refused("get a missing one", client.get_logged_model, "m-" + MISSING_RUN)
    t.see("delete", client.delete_logged_model, ids[2])
    t.refused("get when deleted", client.get_logged_model, ids[2])
    t.see("after deleting", names, search, [experiment])
    t.see("as an input when deleted", client.log_inputs, run_id, models=[LoggedModelInput(ids[2])])
    t.see("a metric when deleted", client.log_metric, run_id, "late", 1, model_id=ids[2])
