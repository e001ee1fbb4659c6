"""Registered models, their versions and aliases."""

import mlflow
from transcript import ODD_NAMES, SDK_3, doubtful_filters, name_filters, names, pages


class Doubler(mlflow.pyfunc.PythonModel):
    def predict(self, context, model_input, params=None):
        return [value * 2 for value in model_input]


def models(t, client):
    for n, name in enumerate(["model-1", "model-2", "Model-3", *ODD_NAMES]):
        tags = {"kind": "even" if n % 2 == 0 else "odd"}
        t.see(f"create {name}", client.create_registered_model, name, tags, f"about {name}")
        t.see(f"get {name}", client.get_registered_model, name)
    for name in ["a/b", "a:b", " padded "]:
        t.either(f"create {name}", client.create_registered_model, name)

    client.create_registered_model("draft")
    t.see("describe", client.update_registered_model, "draft", "team-a.draft is its text")
    t.see("tag", client.set_registered_model_tag, "draft", "name", "team-a.draft")
    t.see("rename", client.rename_registered_model, "draft", "final")
    t.see("renamed", client.get_registered_model, "final")
    t.see("untag", client.delete_registered_model_tag, "final", "name")
    t.refused("the old name", client.get_registered_model, "draft")
    t.refused("rename to a taken name", client.rename_registered_model, "final", "model-1")
    t.refused("rename a missing one", client.rename_registered_model, "missing", "other")
    t.refused("create a taken name", client.create_registered_model, "model-1")
    t.refused("create with no name", client.create_registered_model, "")
    t.refused("tag a missing one", client.set_registered_model_tag, "it's not", "k", "v")
    t.refused("get by a stored name", client.get_registered_model, "team-a.model-1")
    t.refused("get by the other's stored name", client.get_registered_model, "team-b.model-1")
    t.see("delete", client.delete_registered_model, "final")
    t.refused("delete again", client.delete_registered_model, "final")


def model_searches(t, client):
    search = client.search_registered_models
    t.see("all", search)
    for text in name_filters("model"):
        t.see(text, names, search, text)
    for text in doubtful_filters("model"):
        t.either(text, names, search, text)
    for order in ["name", "name DESC", "last_updated_timestamp DESC"]:
        t.see(f"pages by {order}", pages, search, lambda m: m.name, max_results=4, order_by=[order])
    t.refused("bad order", search, order_by=["colour"])
    t.refused("too large a page", search, max_results=100_000)


def versions(t, client):
    t.label_experiment(mlflow.set_experiment("versions").experiment_id, "versions")
    with mlflow.start_run(run_name="maker") as run:
        run_id = t.label(run.info.run_id, "maker")
        where = {"name" if SDK_3 else "artifact_path": "doubler"}
        logged = mlflow.pyfunc.log_model(python_model=Doubler(), pip_requirements=[], **where)
    if SDK_3:
        t.label(logged.model_id, "doubler")
    t.see("register", mlflow.register_model, logged.model_uri, "ver-1", tags={"kind": "even"})
    t.see("register again", mlflow.register_model, f"runs:/{run_id}/doubler", "ver-1")
    source = f"{run.info.artifact_uri}/doubler"
    for name in ["ver-2", "Ver-3"]:
        client.create_registered_model(name)
    for name in ["ver-2", "Ver-3", *ODD_NAMES]:
        t.see(f"create in {name}", client.create_model_version, name, source, run_id)
    if t.has("the logged model of a version", "3.1"):
        t.see("the logged model's tags", lambda: client.get_logged_model(logged.model_id).tags)

    t.see("describe", client.update_model_version, "ver-1", "1", "the first")
    t.see("tag", client.set_model_version_tag, "ver-1", "2", "kind", "odd")
    t.see("stage", client.transition_model_version_stage, "ver-1", "1", "Production")
    t.see("latest", client.get_latest_versions, "ver-1")
    t.see("alias", client.set_registered_model_alias, "ver-1", "champion", "1")
    t.see("move the alias", client.set_registered_model_alias, "ver-1", "champion", "2")
    t.see("by alias", client.get_model_version_by_alias, "ver-1", "champion")
    t.see("alias an odd name", client.set_registered_model_alias, "100% done", "champion", "1")
    t.see("by an odd name's alias", client.get_model_version_by_alias, "100% done", "champion")
    t.see("the model", client.get_registered_model, "ver-1")
    t.see("download address", client.get_model_version_download_uri, "ver-1", "1")

    t.see("copy", client.copy_model_version, "models:/ver-1@champion", "copied")
    t.see("copy the copy", client.copy_model_version, "models:/copied/1", "v1.2.3")
    t.see("the copy", client.get_model_version, "copied", "1")
    t.see("the copy's address", client.get_model_version_download_uri, "copied", "1")
    for uri in ["ver-1/1", "ver-1@champion", "ver-1/Production", "ver-1/latest", "copied/1"]:
        t.see(f"load {uri}", lambda u=uri: mlflow.pyfunc.load_model(f"models:/{u}").predict([21]))

    def show(version):
        return f"{version.name}/{version.version}"

    def found(text):
        return [show(version) for version in client.search_model_versions(text)]

    for text in [*name_filters("ver"), "version_number = 2", None]:
        t.see(f"search {text}", found, text)
    for text in doubtful_filters("ver"):
        t.either(f"search {text}", found, text)
    t.see("search by run", found, f"run_id = '{run_id}'")
    t.see("search by runs", found, f"run_id IN ('{run_id}')")
    t.see("search by source", found, f"source_path = '{source}'")
    t.either("search by a copy's source", found, "source_path = 'models:/ver-1/2'")
    paging = {"order_by": ["name DESC", "version_number ASC"], "max_results": 4}
    t.see("pages", pages, client.search_model_versions, show, **paging)

    t.refused("a missing version", client.get_model_version, "ver-1", "9")
    t.refused("a malformed version", client.get_model_version, "ver-1", "one")
    t.refused("a missing model's version", client.get_model_version, "missing", "1")
    t.refused("a missing alias", client.get_model_version_by_alias, "ver-1", "none")
    t.refused("a missing model's alias", client.get_model_version_by_alias, "missing", "none")
    t.refused("alias a missing version", client.set_registered_model_alias, "ver-1", "a", "9")
    t.refused("create in a missing model", client.create_model_version, "missing", source, run_id)
    t.refused("load a missing model", mlflow.pyfunc.load_model, "models:/missing/1")

    t.see("rename the model", client.rename_registered_model, "ver-1", "renamed")
    t.see("its versions", client.search_model_versions, "name = 'renamed'")
    t.see("untag", client.delete_model_version_tag, "renamed", "2", "kind")
    t.see("delete the alias", client.delete_registered_model_alias, "renamed", "champion")
    t.see("delete", client.delete_model_version, "renamed", "2")
    t.refused("get when deleted", client.get_model_version, "renamed", "2")
    t.see("what is left", client.get_registered_model, "renamed")
